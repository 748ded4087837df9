package console

import (
	"net/http"
	"strings"

	"s3gateway/meta"
)

// previewLines is as much of a text as its page shows.
const previewLines = 200

type objectView struct {
	Key meta.Key
	// Version is empty for the current one.
	Version meta.VersionID
	// Stat is nil if the version cannot be read, and then Unreadable says why.
	Stat       *stat
	Unreadable string
	Tags       meta.Tags

	Picture, IsText, Editable, Cut bool
	Text                           string
	timeline
}

func objectPage(v *visit) (err error) {
	o := objectView{Key: v.object().Key}
	// After a refused action the query names the version that it was about.
	if !v.changes() {
		o.Version = v.version()
	}
	s, statErr := v.stat(o.Version)
	if o.timeline, err = v.timeline(); err != nil && !isDenied(err) {
		return err
	}
	switch {
	case statErr == nil:
		o.Stat = &s
		if err := v.preview(&o); err != nil {
			return err
		}
	case len(o.Entries) == 0:
		return statErr
	case !o.Deleted || !hasStatus(statErr, http.StatusNotFound):
		o.Unreadable = v.describe(statErr).Message
	}
	return render(v, "object", baseName(o.Key), o)
}

func (v *visit) preview(o *objectView) (err error) {
	if o.Tags, err = v.tags(*o.Stat); err != nil && !isDenied(err) {
		return err
	}
	if o.Picture = isPicture(o.Stat.Type()) && o.Stat.Size() <= 16<<20; o.Picture {
		return nil
	}
	text, isText, err := v.text(*o.Stat)
	if err != nil {
		// Damaged content is just when the timeline, with its older versions, is needed.
		o.Unreadable = v.describe(err).Message
	}
	if o.IsText = isText; isText {
		_, uniform := lineEndOf(text)
		lines := strings.SplitAfterN(unixLines(strings.TrimPrefix(text, "\ufeff")), "\n", previewLines+1)
		o.Editable, o.Cut = uniform && o.Version == "", len(lines) > previewLines && lines[previewLines] != ""
		o.Text = printableLines(strings.Join(lines[:min(len(lines), previewLines)], ""))
	}
	return nil
}
