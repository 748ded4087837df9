package postform

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"testing/iotest"

	"s3gateway/internal/sigv4"
)

func checkClientFault(t *testing.T, err error) {
	t.Helper()
	if e, ok := errors.AsType[*sigv4.Error](err); !ok || e.Status/100 != 4 || e.Message == "" {
		t.Fatalf("got %#v", err)
	}
}

// FuzzForm holds that a file is a piece of the body that ends at a boundary,
// however the network splits that body.
func FuzzForm(f *testing.F) {
	f.Add(head("f", "key", filenameVariable) + "content" + closing)
	f.Add(head("f", "key", "k", "policy", policyWith(`{"key": "k"}, ["content-length-range", 1, 2]`)) + "ab" + closing)
	f.Fuzz(func(t *testing.T, body string) {
		whole, err := receive(strings.NewReader(body))
		if err != nil {
			checkClientFault(t, err)
			return
		}
		if !strings.Contains(body, whole+"\r\n--edge") && !strings.Contains(body, whole+"\n--edge") {
			t.Fatalf("%q does not end at a boundary", whole)
		}
		// Only the bound on what follows the file depends on read-ahead.
		split, err := receive(iotest.OneByteReader(strings.NewReader(body)))
		if len(body) < maxFieldBytes && (err != nil || split != whole) {
			t.Fatalf("whole: %q; split: %q, %v", whole, split, err)
		}
	})
}

func FuzzPolicy(f *testing.F) {
	f.Add([]byte(`{"expiration": "2030-01-01T00:00:00Z", "conditions": [{"a": "\\$,]"}, ["content-length-range", 0, "1"]]}`))
	f.Add([]byte(`{"expiration": "2030-01-01T00:00:00Z", "conditions": [["eq", "$a", "\$\v"], ]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if got := standardJSON(text); json.Valid(text) && !bytes.Equal(got, text) {
			t.Fatalf("valid JSON became %q", got)
		}
		p, err := parsePolicy(encode(string(text)))
		if err != nil {
			checkClientFault(t, err)
		} else if p.size.least < 0 || p.size.most < 0 {
			t.Fatalf("got %+v", p)
		}
	})
}
