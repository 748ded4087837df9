package console

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"s3gateway/meta"
)

const plainText = "text/plain; charset=utf-8"

// editor is the text of an object, and what is needed to save it.
type editor struct {
	Key  meta.Key
	Text string
	// ETag is that of the content which a save may replace. It is empty if the
	// object has been deleted.
	ETag       string
	CRLF       bool
	Versioning versioning
	Conflict   *conflict
}

// conflict is what happened to an object while it was being edited.
type conflict struct {
	Deleted bool
	// Lines is nil unless what was saved is text.
	Lines *sideBySide
}

// unixLines undoes what browsers do to the line ends of a text area.
func unixLines(text string) string { return strings.ReplaceAll(text, "\r\n", "\n") }

// lineEndOf reports whether lines end in CR LF, and whether they all end alike.
// A text area cannot give back any others as they were.
func lineEndOf(text string) (crlf, uniform bool) {
	pairs := strings.Count(text, "\r\n")
	return pairs > 0, strings.Count(text, "\r") == pairs && (pairs == 0 || strings.Count(text, "\n") == pairs)
}

// sentEditor returns the editor as the visitor sent it.
func (v *visit) sentEditor() editor {
	return editor{Key: v.object().Key, Text: unixLines(v.form.Get("text")), ETag: v.form.Get("etag"), CRLF: v.form.Has("crlf")}
}

func (e editor) content() string {
	if e.CRLF {
		return strings.ReplaceAll(e.Text, "\n", "\r\n")
	}
	return e.Text
}

func (v *visit) showEditor(e editor) (err error) {
	if e.Versioning, err = v.versioning(); err != nil {
		return err
	}
	return render(v, "edit", "Edit "+baseName(e.Key), e)
}

func editPage(v *visit) error {
	if v.refusal != nil {
		return v.showEditor(v.sentEditor())
	}
	s, err := v.stat("")
	if err != nil {
		return err
	}
	text, isText, err := v.text(s)
	crlf, uniform := lineEndOf(text)
	switch {
	case err != nil:
		return err
	case !isText:
		return invalid("Only UTF-8 text of up to %s can be edited here.", size(maxText))
	case !uniform:
		return invalid("The text has line ends of more than one kind, or bare carriage returns, and a browser would change them.")
	}
	return v.showEditor(editor{Key: v.object().Key, Text: unixLines(text), ETag: s.ETag(), CRLF: crlf})
}

func saveEdit(v *visit) error {
	e := v.sentEditor()
	switch {
	case !v.form.Has("text"):
		return invalid("The form has no text.")
	case len(e.content()) > maxText:
		return invalid("The text is larger than %s, so it was not saved. Upload it as a file.", size(maxText))
	}
	c := objectCall(http.MethodPut, v.object(), "").sending([]byte(e.content()))
	current, err := v.stat("")
	switch gone := hasCode(err, "NoSuchKey"); {
	case gone && e.ETag == "":
		c.header = http.Header{"If-None-Match": {"*"}, "Content-Type": {plainText}}
		v.shareWithOwner(c.header)
	case gone || err == nil && current.ETag() != e.ETag:
		return v.showConflict(e)
	case err != nil:
		return err
	default:
		if c.header, err = v.inherited(current); err != nil {
			return err
		}
		c.header.Set("If-Match", e.ETag)
	}
	err = v.doS3(c)
	if hasStatus(err, http.StatusPreconditionFailed) || hasCode(err, "NoSuchKey") {
		return v.showConflict(e)
	}
	return v.backToObject(err, "Saved.")
}

// inherited returns the headers that keep all but the content as it is. A plain PUT
// would drop the metadata and tags, and make a public object private.
func (v *visit) inherited(s stat) (http.Header, error) {
	header := s.chosen()
	// After a conflict, s can be anything, and what describes its bytes is not true of text.
	if _, isText, err := v.text(s); err != nil {
		return nil, err
	} else if !isText {
		header.Del("Content-Encoding")
		header.Set("Content-Type", plainText)
	}
	tags, err := v.tags(s)
	if err != nil {
		return nil, err
	}
	if len(tags) > 0 {
		encoded := make(url.Values)
		for _, tag := range tags {
			encoded.Set(tag.Key, tag.Value)
		}
		header.Set("X-Amz-Tagging", strings.ReplaceAll(encoded.Encode(), "+", "%20"))
	}
	acl, err := readS3[struct {
		Owner  meta.UserID `xml:"Owner>ID"`
		Grants []struct {
			Grantee    struct{ ID, URI string }
			Permission string
		} `xml:"AccessControlList>Grant"`
	}](v, v.about(s, "acl"))
	private := len(acl.Grants) == 1 && acl.Grants[0].Grantee.ID == string(acl.Owner)
	switch {
	case private && acl.Owner == v.principal.User:
		return header, nil
	// Whoever may not read the ACL writes as in an upload.
	case private && acl.Owner == v.bucketOwner(), isDenied(err):
		v.shareWithOwner(header)
		return header, nil
	}
	for _, g := range acl.Grants {
		kind := "id="
		if g.Grantee.URI != "" {
			kind = "uri="
		}
		header.Add("X-Amz-Grant-"+strings.ReplaceAll(g.Permission, "_", "-"), kind+cmp.Or(g.Grantee.URI, g.Grantee.ID))
	}
	return header, err
}

// showConflict sets the editor up to overwrite just what it shows, so that a third
// save is a conflict again.
func (v *visit) showConflict(e editor) error {
	theirs, err := v.stat("")
	if hasCode(err, "NoSuchKey") {
		e.ETag, e.Conflict = "", &conflict{Deleted: true}
		return v.showEditor(e)
	} else if err != nil {
		return err
	}
	text, isText, err := v.text(theirs)
	if e.ETag, e.Conflict = theirs.ETag(), new(conflict); err != nil {
		return err
	}
	if isText {
		e.Conflict.Lines = new(splitDiff("Saved meanwhile · "+moment(theirs.Modified()), "Your text", udiff.Unified("theirs", "yours", text, e.content())))
	}
	return v.showEditor(e)
}
