package postform

import (
	"encoding/base64"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/sigv4"
)

const (
	testType = "multipart/form-data; boundary=edge"
	closing  = "\r\n--edge--\r\n"
)

func testTime() time.Time { return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC) }

// head is a form up to its file's first byte. fields alternates names and values.
func head(filename string, fields ...string) string {
	const open = "--edge\r\nContent-Disposition: form-data; name=\""
	var b strings.Builder
	for pair := range slices.Chunk(fields, 2) {
		b.WriteString(open + pair[0] + "\"\r\n\r\n" + pair[1] + "\r\n")
	}
	return b.String() + open + "File\"; filename=\"" + filename + "\"\r\n\r\n"
}

func encode(document string) string { return base64.StdEncoding.EncodeToString([]byte(document)) }

// policyWith allows the bucket "b" for a minute from testTime.
func policyWith(conditions string) string {
	return encode(`{"expiration": "2030-01-01T00:01:00.000Z", "conditions": [{"bucket": "b"}, ` + conditions + `]}`)
}

func mustRead(t *testing.T, body io.Reader) *Form {
	t.Helper()
	f, err := Read(body, testType)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// receive takes a body through all of a handler's steps.
func receive(body io.Reader) (string, error) {
	f, err := Read(body, testType)
	if err != nil {
		return "", err
	}
	if err := f.CheckPolicy("b", testTime()); err != nil {
		return "", err
	}
	content, err := io.ReadAll(f.File())
	return string(content), err
}

// wantCode takes the empty code for success.
func wantCode(t *testing.T, err error, code sigv4.Code) {
	t.Helper()
	if err == nil && code == "" {
		return
	}
	status, special := map[sigv4.Code]int{sigv4.CodeAccessDenied: 403, codePreconditionFailed: 412}[code]
	if !special {
		status = 400
	}
	if e, ok := errors.AsType[*sigv4.Error](err); !ok || e.Code != code || e.Status != status {
		t.Errorf("got %#v, want the code %q", err, code)
	}
}
