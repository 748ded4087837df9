package sigv4

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/iotest"
)

func TestPlainBody(t *testing.T) {
	const payload = "payload"
	hash := hexSHA256(payload)
	failing := func(err error) io.Reader { return io.MultiReader(strings.NewReader("pay"), iotest.ErrReader(err)) }
	for _, test := range []struct {
		name, mode string
		size       int64
		body       io.Reader
		code       Code
	}{
		{"hashed", hash, 7, strings.NewReader(payload), ""},
		{"hashed in upper case", strings.ToUpper(hash), 7, strings.NewReader(payload), ""},
		{"end comes with the data", hash, 7, iotest.DataErrReader(strings.NewReader(payload)), ""},
		{"unsigned", unsignedPayload, 7, strings.NewReader(payload), ""},
		{"no length", hash, -1, strings.NewReader(payload), ""},
		{"altered", hash, 7, strings.NewReader("paylord"), CodeXAmzContentSHA256Mismatch},
		{"short", unsignedPayload, 8, strings.NewReader(payload), CodeIncompleteBody},
		{"long", unsignedPayload, 6, strings.NewReader(payload), CodeIncompleteBody},
		{"cut off", unsignedPayload, -1, failing(io.ErrUnexpectedEOF), CodeIncompleteBody},
		{"stalled", hash, 7, failing(fmt.Errorf("read: %w", os.ErrDeadlineExceeded)), CodeRequestTimeout},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRequest(http.MethodPut, testURL, "")
			r.ContentLength, r.Body = test.size, io.NopCloser(test.body)
			body := mustVerify(t, sign(t, r, test.mode)).Body
			if body.Size() != test.size {
				t.Errorf("size is %d", body.Size())
			}
			got, err := io.ReadAll(body)
			if test.code == "" {
				if err != nil || string(got) != payload {
					t.Errorf("got %q, %v", got, err)
				}
				return
			}
			first := wantError(t, err, 400, test.code)
			if n, again := body.Read(make([]byte, 1)); n != 0 || !errors.Is(again, first) {
				t.Errorf("the next read gave %d, %v", n, again)
			}
		})
	}
}

func TestEmptyIsNotUndeclared(t *testing.T) {
	declared := mustVerify(t, newRequest(http.MethodPut, testURL, "", "Content-Length", "0")).Body.Size()
	undeclared := mustVerify(t, newRequest(http.MethodPut, testURL, "")).Body.Size()
	if declared != 0 || undeclared != -1 {
		t.Errorf("sizes are %d and %d, want 0 and -1", declared, undeclared)
	}
}

func TestAnonymous(t *testing.T) {
	result := mustVerify(t, newRequest(http.MethodPut, testURL, "abc", headerAuthorization, ""))
	if result.Method != Anonymous || result.AccessKey != "" {
		t.Errorf("got %+v", result)
	}
	if err := iotest.TestReader(result.Body, []byte("abc")); err != nil {
		t.Error(err)
	}
}

func TestPayloadHashWithoutAuthorizationHeader(t *testing.T) {
	hash := hexSHA256("good")
	requests := map[string]func() *http.Request{
		"anonymous": func() *http.Request { return newRequest(http.MethodPut, testURL, "good", headerContentSHA256, hash) },
		"pinned in a header": func() *http.Request {
			return presign(t, newRequest(http.MethodPut, testURL, "good", headerContentSHA256, hash), hash, 60)
		},
		"pinned in the query, against the holder's will": func() *http.Request {
			r := presign(t, newRequest(http.MethodPut, testURL+"?"+paramContentSHA256+"="+hash, "good"), hash, 60)
			r.Header.Set(headerContentSHA256, unsignedPayload)
			return r
		},
		"offered by the holder": func() *http.Request {
			r := presign(t, newRequest(http.MethodPut, testURL, "good"), unsignedPayload, 60)
			r.Header.Set(headerContentSHA256, hash)
			return r
		},
	}
	for name, request := range requests {
		t.Run(name, func(t *testing.T) {
			if got, err := receive(request()); err != nil || got != "good" {
				t.Errorf("got %q, %v", got, err)
			}
			r := request()
			r.Body = io.NopCloser(strings.NewReader("evil"))
			_, err := receive(r)
			if e := wantError(t, err, 400, CodeXAmzContentSHA256Mismatch); e.Details[1].Value != hexSHA256("evil") {
				t.Errorf("details are %q", e.Details)
			}
		})
	}
}
