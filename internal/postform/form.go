// Package postform reads the form of a browser upload (S3's POST Object) and
// holds it against its policy.
//
// A caller takes four steps: [Read], a check of the signature, which is package
// sigv4's job, [Form.CheckPolicy], and reading [Form.File] up to io.EOF. Every
// error is a [*sigv4.Error], except those of the body, which are passed on.
package postform

import (
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"

	"s3gateway/internal/sigv4"
)

const (
	// maxFieldBytes bounds all that comes before the file, boundaries included,
	// and separately what follows it.
	maxFieldBytes = 20 << 10

	fieldBucket = "bucket"
	fieldFile   = "file"
	fieldKey    = "key"
	fieldPolicy = "policy"

	filenameVariable = "${filename}"
)

// Form is a form that has been read up to its file. It is not safe for
// concurrent use.
type Form struct {
	fields map[string]string // by lower-case name
	file   file
}

// Read reads the fields that come before the file. contentType is the request's
// header. A form must have a key and a file; fields after the file are ignored.
func Read(body io.Reader, contentType string) (*Form, error) {
	mediaType, params, err := mime.ParseMediaType(contentType)
	if err != nil || mediaType != "multipart/form-data" {
		return nil, &sigv4.Error{Status: http.StatusPreconditionFailed, Code: codePreconditionFailed,
			Message: "A POST to a bucket must have the Content-Type multipart/form-data."}
	}
	src := &source{body: body, allowance: maxFieldBytes}
	parts := multipart.NewReader(src, params["boundary"])
	f := &Form{fields: map[string]string{}}
	for {
		// A raw part, since quoted-printable has no place in HTTP.
		part, err := parts.NextRawPart()
		if ended(err) && src.failure() == nil {
			return nil, invalidField(fieldFile, "The form has no field named file.")
		}
		if err != nil {
			return nil, src.explain()
		}
		name, filename, err := parseDisposition(part.Header.Get("Content-Disposition"))
		if err != nil {
			return nil, err
		}
		if name == fieldFile {
			if err := f.expand(filename); err != nil {
				return nil, err
			}
			src.allowance = unlimited
			f.file = file{src: src, parts: parts, content: part, allowed: anySize()}
			return f, nil
		}
		value, err := io.ReadAll(part)
		if err != nil {
			return nil, src.explain()
		}
		if err := f.add(name, string(value)); err != nil {
			return nil, err
		}
	}
}

// parseDisposition returns a part's name in lower case, and its file name
// without the directories that some browsers send.
func parseDisposition(header string) (name, filename string, err error) {
	kind, params, err := mime.ParseMediaType(header)
	if err != nil || kind != "form-data" || params["name"] == "" {
		return "", "", errMalformed()
	}
	path := params["filename"]
	return strings.ToLower(params["name"]), path[strings.LastIndexAny(path, `/\`)+1:], nil
}

// add joins the values of a repeated field with commas, as S3 does.
func (f *Form) add(name, value string) error {
	if earlier, repeated := f.fields[name]; repeated {
		if name == fieldKey {
			return invalidField(fieldKey, "The form has more than one key.")
		}
		value = earlier + "," + value
	}
	f.fields[name] = value
	return nil
}

// expand replaces ${filename} in every field, before the policy sees any.
func (f *Form) expand(filename string) error {
	size := 0
	for name, value := range f.fields {
		// A long name in many places would turn kilobytes into megabytes.
		size += len(value) + strings.Count(value, filenameVariable)*(len(filename)-len(filenameVariable))
		if size > maxFieldBytes {
			return errFieldsTooLong()
		}
		f.fields[name] = strings.ReplaceAll(value, filenameVariable, filename)
	}
	if f.Key() == "" {
		return invalidField(fieldKey, "The form needs a key that is not empty, placed before the file.")
	}
	return nil
}

// Field returns the value of a field, with ${filename} replaced, or "". The
// case of name does not matter.
func (f *Form) Field(name string) string { return f.fields[strings.ToLower(name)] }

// Has reports whether the form has a field, even an empty one.
func (f *Form) Has(name string) bool {
	_, ok := f.fields[strings.ToLower(name)]
	return ok
}

// Names returns the names of the fields before the file, sorted and in lower case.
func (f *Form) Names() []string { return slices.Sorted(maps.Keys(f.fields)) }

// Key returns the object's key, with ${filename} replaced. It is never empty.
func (f *Form) Key() string { return f.fields[fieldKey] }

// File returns the file's content, which it streams. It returns io.EOF only
// once the file has ended at its boundary with a size that the policy allows,
// and the body has been read to its own io.EOF. Any other error is final.
func (f *Form) File() io.Reader { return &f.file }
