package main

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"s3gateway/internal/admin"
	"s3gateway/s3api"
)

const promisedFile = "testdata/promised.golden"

// Each line is one fact that a user's program may rely on, so that an addition never changes a line.
func TestWhatWasPromisedStillHolds(t *testing.T) {
	promised := slices.Collect(strings.Lines(readFile(t, promisedFile)))
	offered := slices.Concat(commandFacts(), routeFacts(), exportedFacts(t), metricFacts(scrapeMetrics(t)))
	for _, fact := range without(promised, offered) {
		t.Errorf("this is gone or has changed, which breaks programs written against a release: %s", fact)
	}
	added := without(offered, promised)
	if *update {
		must(t, os.WriteFile(promisedFile, []byte(strings.Join(slices.Sorted(slices.Values(append(promised, added...))), "")), 0o644))
	} else if len(added) > 0 {
		t.Errorf("this is new; run the test with -update to promise it for good:\n%s", strings.Join(added, ""))
	}
}

func without(lines, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { _, found := slices.BinarySearch(others, line); return found })
}

func commandFacts() (facts []string) {
	for _, cmd := range commandsUnder(newRootCommand()) {
		path := cmd.CommandPath()
		facts = append(facts, fmt.Sprintln("command", path))
		for n := range 4 {
			if cmd.Args != nil && cmd.ValidateArgs(make([]string, n)) == nil {
				facts = append(facts, fmt.Sprintf("command %s arguments=%d\n", path, n))
			}
		}
		for _, argument := range cmd.ValidArgs {
			facts = append(facts, fmt.Sprintln("command", path, argument))
		}
		for _, f := range flagsOf(cmd) {
			name := "flag " + path + " --" + f.Name
			facts = append(facts, fmt.Sprintf("%s type=%s default=%q\n", name, f.Value.Type(), f.DefValue))
			if f.Shorthand != "" {
				facts = append(facts, name+" short=-"+f.Shorthand+"\n")
			}
			if hasVariable(f) {
				facts = append(facts, name+" variable="+variableName(f)+"\n")
			}
		}
	}
	return facts
}

// An S3 operation's name fixes its method and path, as TestEveryRouteAsEveryCaller checks.
func routeFacts() (facts []string) {
	for _, name := range s3api.RouteNames() {
		facts = append(facts, fmt.Sprintln("s3", name))
	}
	for _, call := range admin.Describe() {
		facts = append(facts, fmt.Sprintln("admin", call.Method, call.Path))
		facts = append(facts, jsonFacts("json "+call.Method+" "+call.Path+" body", call.Body, nil)...)
		facts = append(facts, jsonFacts("json "+call.Method+" "+call.Path+" reply", call.Reply, nil)...)
		for _, parameter := range call.Parameters {
			facts = append(facts, fmt.Sprintln("admin", call.Method, call.Path, "parameter="+parameter))
		}
	}
	return facts
}

// jsonFacts names each value in a document, and its kind. around has the types that t is part of.
func jsonFacts(path string, t reflect.Type, around []reflect.Type) (facts []string) {
	leaf := func(kind string) []string { return []string{path + " " + kind + "\n"} }
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Pointer:
		return jsonFacts(path, t.Elem(), around)
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()), t.Kind() == reflect.String:
		return leaf("text")
	case t.Implements(reflect.TypeFor[json.Marshaler]()), slices.Contains(around, t):
		return leaf("value")
	case zero.CanInt(), zero.CanUint(), zero.CanFloat():
		return leaf("number")
	case t.Kind() == reflect.Slice, t.Kind() == reflect.Array:
		return jsonFacts(path+"[]", t.Elem(), around)
	case t.Kind() == reflect.Map:
		return jsonFacts(path+".*", t.Elem(), around)
	case t.Kind() != reflect.Struct:
		return leaf(t.Kind().String())
	}
	for field := range t.Fields() {
		switch name, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
		case field.Anonymous && name == "":
			facts = append(facts, jsonFacts(path, field.Type, append(around, t))...)
		case field.IsExported() && name != "-":
			facts = append(facts, jsonFacts(path+"."+cmp.Or(name, field.Name), field.Type, append(around, t))...)
		}
	}
	return facts
}

func metricFacts(metrics []metric) (facts []string) {
	for _, m := range metrics {
		facts = append(facts, fmt.Sprintln("metric", m.name, m.kind, m.labels))
	}
	return facts
}
