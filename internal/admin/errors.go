package admin

import (
	"errors"
	"net/http"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/sigv4"
)

// Error is the body of every reply that is not a success.
type Error struct {
	Status  int    `json:"-"`
	Code    string `json:"code"`
	Message string `json:"message"`
	// Region is the one to sign for, if the request had another.
	Region string `json:"region,omitempty"`
}

func (e *Error) Error() string { return e.Message }

func translate(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	if refused, ok := errors.AsType[*sigv4.Error](err); ok {
		e := &Error{Status: refused.Status, Code: string(refused.Code), Message: refused.Message}
		for _, d := range refused.Details {
			if d.Name == "Region" {
				e.Region = d.Value
			}
		}
		return e
	}
	is := func(causes ...error) bool {
		return slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(err, cause) })
	}
	var kind refusal.Kind
	if refused, ok := errors.AsType[*refusal.Error](err); ok {
		kind = refused.Kind
	} else if is(engine.ErrNoSuchBucket, engine.ErrNoSuchKey, engine.ErrNoSuchVersion, engine.ErrNoSuchSnapshot) {
		kind = refusal.NotFound
	} else if _, ok := errors.AsType[*engine.MarkerError](err); ok || is(engine.ErrSnapshotNeedsVersioning, engine.ErrRestoreNeedsVersioning, engine.ErrKeyNeeded, engine.ErrReadOnly) {
		kind = refusal.Conflict
	}
	e := &Error{Code: string(kind), Message: err.Error()}
	switch kind {
	case refusal.Invalid:
		e.Status = http.StatusBadRequest
	case refusal.NotFound:
		e.Status = http.StatusNotFound
	case refusal.Conflict:
		e.Status = http.StatusConflict
	default:
		if e.Status, e.Code = http.StatusInternalServerError, "InternalError"; engine.IsUnavailable(err) {
			e.Status, e.Code = http.StatusServiceUnavailable, "ServiceUnavailable"
		}
	}
	return e
}
