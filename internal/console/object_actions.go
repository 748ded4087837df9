package console

import (
	"fmt"
	"net/http"
	"net/url"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/lifecycle"
)

// backToObject ends an action on an object, unless it failed.
func (v *visit) backToObject(err error, notice string) error {
	if err != nil {
		return err
	}
	return v.done(objectLink(v.object(), "object"), notice)
}

func restore(v *visit) error {
	added, err := post[history.Version](v, "/restore", history.VersionRequest{Name: v.object(), Version: engine.Selector(v.version())})
	return v.backToObject(err, fmt.Sprintf("Restored as version %d.", added.Number))
}

func undelete(v *visit) error {
	_, err := post[none](v, "/undelete", history.Keys{Name: v.object()})
	return v.backToObject(err, "The object is back.")
}

func pin(pinned bool) serveFunc {
	return func(v *visit) error {
		if !pinned && !v.confirmed() {
			return v.confirm(confirmation{
				Title: "Unpin this version?", Subject: v.object().String(), Verb: "Unpin", Back: objectLink(v.object(), "object"),
				Consequences: []string{"Rules and tiers apply to it again. If only the pin has kept it, it is destroyed at once."},
			})
		}
		_, err := post[none](v, "/pin", lifecycle.Pin{Name: v.object(), Version: engine.Selector(v.version()), Pinned: pinned})
		if pinned {
			return v.backToObject(err, "The version is pinned: rules and tiers pass over it.")
		}
		return v.backToObject(err, "The version is no longer pinned.")
	}
}

func archive(archived bool) serveFunc {
	return func(v *visit) error {
		moved, err := post[history.Version](v, "/archive", history.ArchiveRequest{Name: v.object(), Archived: archived})
		return v.backToObject(err, fmt.Sprintf("The object is in the class %v. It can be read as before.", moved.Class))
	}
}

func deleteObject(v *visit) error {
	if !v.confirmed() {
		return confirmDelete(v)
	}
	c := objectCall(http.MethodDelete, v.object(), "")
	if etag := v.form.Get("etag"); etag != "" {
		c.header.Set("If-Match", etag)
	}
	if err := v.doS3(c); hasStatus(err, http.StatusPreconditionFailed) {
		return problemf(http.StatusConflict, "Someone saved the object after you were asked, so it was not deleted.")
	} else if err != nil {
		return err
	}
	return v.done(folderLink(v.bucket, folderOf(v.object().Key)), "The object was deleted.")
}

func confirmDelete(v *visit) error {
	state, err := v.versioning()
	if err != nil {
		return err
	}
	c := confirmation{Title: "Delete this object?", Subject: v.object().String(), Verb: "Delete", Back: objectLink(v.object(), "object")}
	content := "its content"
	if s, err := v.stat(""); err == nil {
		content, c.Carry = "its "+size(s.Size()), url.Values{"etag": {s.ETag()}}
	}
	c.Consequences = []string{map[versioning]string{
		versioningEnabled:   "It disappears from listings. Its versions stay and it can be undeleted, until a rule or tier removes them.",
		versioningOff:       "The bucket has no versioning, so " + content + " will be destroyed for good.",
		versioningSuspended: "Versioning is suspended, so the version that was written without it, if there is one, will be destroyed for good.",
		versioningUnknown:   "Unless the bucket has versioning, which you may not check, " + content + " will be destroyed for good.",
	}[state]}
	return v.confirm(c)
}

func deleteVersion(v *visit) error {
	if v.version() == "" {
		return invalid("The address names no version.")
	}
	if !v.confirmed() {
		which := "Version " + string(v.version())
		if s, err := v.stat(v.version()); err == nil {
			which = fmt.Sprintf("Version %s, %s written on %s,", s.Number(), size(s.Size()), moment(s.Modified()))
		}
		return v.confirm(confirmation{
			Title: "Destroy this version?", Subject: v.object().String(), Verb: "Destroy version", Back: objectLink(v.object(), "object"),
			Consequences: []string{which + " will be destroyed for good, even if it is pinned.", "If it is the current version, the one before it takes its place."},
		})
	}
	if err := v.doS3(objectCall(http.MethodDelete, v.object(), v.version())); err != nil {
		return err
	}
	back := objectLink(v.object(), "object")
	if left, err := v.timeline(); err != nil || len(left.Entries) == 0 {
		back = folderLink(v.bucket, folderOf(v.object().Key))
	}
	return v.done(back, "The version was destroyed.")
}
