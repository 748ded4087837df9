package meta

import (
	"errors"
	"reflect"
	"runtime"
)

// A view of a PostgreSQL index holds one of a few connections until it ends. Code that used
// the index again from within a view would wait for a second one, so that enough such callers
// at once leave none for anybody. That shows only under load, so the first nested call fails
// instead. The function of a view can use any context that it closes over, and so only the
// call stack tells that a call is nested.

var errNested = errors.New("the index was used from within a view of it, which is a fault in this program")

// RefuseNesting makes every use of the index fail that comes from the function of a view.
// It costs each call a few microseconds.
func (x *Index) RefuseNesting() { x.refusesNesting.Store(true) }

// insideView calls the function of a view, and is the frame that checkNesting looks for.
//
//go:noinline
func insideView(fn func(Reader) error, r Reader) error { return fn(r) }

func (x *Index) checkNesting() error {
	if !x.refusesNesting.Load() {
		return nil
	}
	const deepestStack = 128
	callers := make([]uintptr, deepestStack)
	marker := reflect.ValueOf(insideView).Pointer()
	for _, caller := range callers[:runtime.Callers(0, callers)] {
		if fn := runtime.FuncForPC(caller); fn != nil && fn.Entry() == marker {
			return errNested
		}
	}
	return nil
}
