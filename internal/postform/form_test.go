package postform

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"s3gateway/internal/sigv4"
)

func TestFields(t *testing.T) {
	f := mustRead(t, strings.NewReader(head(`C:\Users\me\cat.png`,
		"KEY", "up/${filename}", "Empty", "", "x-amz-meta-a", "1", "X-Amz-Meta-A", "${filename}")+closing))
	got := append(f.Names(), f.Key(), f.Field("X-AMZ-META-A"), f.Field("absent"))
	if want := []string{"empty", "key", "x-amz-meta-a", "up/cat.png", "1,cat.png", ""}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if !f.Has("EMPTY") || f.Has("absent") {
		t.Error("Has does not tell an empty field from an absent one")
	}
}

func TestRefusedForms(t *testing.T) {
	good := head("f", "key", "k")
	padded := func(size int) string {
		return head("f", "key", strings.Repeat("k", 1+size-len(good))) + "content" + closing
	}
	for name, test := range map[string]struct {
		body string
		want sigv4.Code
	}{
		"at the limit":   {padded(maxFieldBytes), ""},
		"over the limit": {padded(maxFieldBytes + 1), codeFieldsTooLong},
		"expands too far": {head(strings.Repeat("f", 1000), "key", strings.Repeat(filenameVariable, 21)) + closing,
			codeFieldsTooLong},
		"long preamble": {strings.Repeat("x\r\n", maxFieldBytes) + good + closing, codeFieldsTooLong},
		"long epilogue": {good + closing + strings.Repeat("x", 2*maxFieldBytes), codeFieldsTooLong},
		"no key":        {head("f") + closing, sigv4.CodeInvalidArgument},
		"empty key":     {head("dir/", "key", filenameVariable) + closing, sigv4.CodeInvalidArgument},
		"two keys":      {head("f", "key", "a", "Key", "b") + closing, sigv4.CodeInvalidArgument},
		"no file":       {strings.Replace(good, "File", "other", 1) + closing, sigv4.CodeInvalidArgument},
		"nameless part": {head("f", "", "k") + closing, codeMalformed},
		"no parts":      {"key=k", codeMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := receive(strings.NewReader(test.body))
			wantCode(t, err, test.want)
		})
	}
	_, err := Read(strings.NewReader(good+closing), "text/plain; boundary=edge")
	wantCode(t, err, codePreconditionFailed)
	_, err = Read(strings.NewReader(good+closing), "multipart/form-data")
	wantCode(t, err, codeMalformed)
}

func TestFileStreams(t *testing.T) {
	content := strings.Repeat("\r\n--edgy", 1<<17)
	body := strings.NewReader(head("f", "key", "k") + content + "\r\n" + head("second", "submit", "Upload") + "ignored" + closing)
	f := mustRead(t, body)
	if read := body.Size() - int64(body.Len()); read > maxFieldBytes {
		t.Errorf("Read took %d bytes", read)
	}
	if err := iotest.TestReader(f.File(), []byte(content)); err != nil {
		t.Errorf("%.200v", err)
	}
	if body.Len() != 0 || f.Has("submit") {
		t.Errorf("%d bytes are unread, and the fields are %q", body.Len(), f.Names())
	}
}

func TestCutOffBodyIsNoFile(t *testing.T) {
	whole := head("f", "key", "k") + "content\r\n--edge--"
	for n := range len(whole) {
		if content, err := receive(strings.NewReader(whole[:n])); err == nil || errors.Is(err, io.EOF) {
			t.Errorf("%q gave %q, %v", whole[:n], content, err)
		}
	}
}

func TestErrorOfTheBodyIsKept(t *testing.T) {
	whole, failure := head("f", "key", "k")+"content"+closing+"epilogue", errors.New("bad digest")
	for n := range len(whole) + 1 {
		failing := func(err error) io.Reader {
			return iotest.DataErrReader(io.MultiReader(strings.NewReader(whole[:n]), iotest.ErrReader(err)))
		}
		if _, err := receive(failing(failure)); !errors.Is(err, failure) {
			t.Errorf("after %d bytes: got %v", n, err)
		}
		_, err := receive(failing(io.ErrUnexpectedEOF))
		wantCode(t, err, codeIncompleteBody)
	}
}
