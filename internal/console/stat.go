package console

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"s3gateway/meta"
)

// maxText is the largest object that is shown or edited as text.
const maxText = 256 << 10

// stat is what HeadObject says of a version.
type stat struct {
	// asked is empty for the current version, which takes another permission.
	asked  meta.VersionID
	header http.Header
}

func (v *visit) stat(version meta.VersionID) (stat, error) {
	answer, err := v.callS3(objectCall(http.MethodHead, v.object(), version))
	if answer.status >= http.StatusBadRequest {
		// Only a GET says why.
		c := objectCall(http.MethodGet, v.object(), version)
		c.header.Set("Range", "bytes=0-0")
		if explained := v.doS3(c); hasStatus(explained, answer.status) {
			err = explained
		}
	}
	return stat{version, answer.header}, err
}

func (s stat) ETag() string       { return s.header.Get("Etag") }
func (s stat) Type() string       { return s.header.Get("Content-Type") }
func (s stat) Number() string     { return s.header.Get("X-Gateway-Version-Number") }
func (s stat) ID() meta.VersionID { return meta.VersionID(s.header.Get("X-Amz-Version-Id")) }

func (s stat) Size() int64 {
	n, _ := strconv.ParseInt(s.header.Get("Content-Length"), 10, 64) // The S3 handler wrote it.
	return n
}

func (s stat) Modified() time.Time {
	t, _ := http.ParseTime(s.header.Get("Last-Modified")) // The S3 handler wrote it.
	return t
}

func (s stat) Class() meta.StorageClass {
	class, _ := meta.ParseStorageClass(s.header.Get("X-Amz-Storage-Class"))
	return class
}

// Archived reports whether the version is in one of the classes that archiving leaves alone.
func (s stat) Archived() bool { return s.Class() >= meta.GlacierIR }

// chosen returns the headers that the version's writer chose.
func (s stat) chosen() http.Header {
	kept := []string{
		"Content-Type", "Cache-Control", "Content-Disposition", "Content-Encoding", "Content-Language", "Expires",
		"X-Amz-Website-Redirect-Location", "X-Amz-Storage-Class", "X-Amz-Server-Side-Encryption",
	}
	chosen := s.header.Clone()
	maps.DeleteFunc(chosen, func(name string, _ []string) bool {
		return !slices.Contains(kept, name) && !strings.HasPrefix(name, "X-Amz-Meta-")
	})
	return chosen
}

// Metadata returns the headers that have no place of their own on the page.
func (s stat) Metadata() (all []meta.Header) {
	chosen := s.chosen()
	for _, name := range slices.Sorted(maps.Keys(s.header)) {
		if chosen[name] != nil && name != "Content-Type" && name != "X-Amz-Storage-Class" || strings.HasPrefix(name, "X-Amz-Object-Lock-") {
			all = append(all, meta.Header{Name: strings.ToLower(name), Value: s.header.Get(name)})
		}
	}
	return all
}

// about addresses the version that was described.
func (v *visit) about(s stat, part string) *s3Call {
	c := objectCall(http.MethodGet, v.object(), s.asked)
	if part != "" {
		c.query.Set(part, "")
	}
	return c
}

// text returns the version's content if that is small text.
func (v *visit) text(s stat) (text string, isText bool, err error) {
	if s.Size() > maxText || s.header.Get("Content-Encoding") != "" {
		return "", false, nil
	}
	c := v.about(s, "")
	// Without this, what is read might be newer than the ETag, and of any size.
	c.header.Set("If-Match", s.ETag())
	answer, err := v.callS3(c)
	if hasStatus(err, http.StatusPreconditionFailed) {
		err = problemf(http.StatusConflict, "The object changed while it was being read. Try again.")
	}
	text = answer.body.String()
	return text, err == nil && utf8.ValidString(text) && !strings.Contains(text, "\x00"), err
}

func (v *visit) tags(s stat) (meta.Tags, error) {
	if s.header.Get("X-Amz-Tagging-Count") == "" {
		return nil, nil
	}
	document, err := readS3[struct {
		Tags meta.Tags `xml:"TagSet>Tag"`
	}](v, v.about(s, "tagging"))
	return document.Tags, err
}
