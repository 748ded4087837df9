package console

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// backToObject ends an action on an object, unless it failed.
func (v *visit) backToObject(err error, notice string) error {
	if err != nil {
		return err
	}
	return v.done(objectLink(v.object(), "object"), notice)
}

const narrowedNote = "Access is narrower: a restored version has its source's owner, and only the grants that the last version has too."

// restore asks first only if something would be lost at once.
func restore(v *visit) error {
	req := history.VersionRequest{Name: v.object(), Version: engine.Selector(v.version())}
	if !v.confirmed() {
		rehearsal := req
		rehearsal.DryRun = true
		plan, err := post[history.RestoredVersion](v, "/restore", rehearsal)
		if err != nil {
			return err
		}
		if plan.Impact.AtOnce.Count() > 0 {
			return confirmRestore(v, plan)
		}
	}
	added, err := post[history.RestoredVersion](v, "/restore", req)
	notice := fmt.Sprintf("Restored as version %d.", added.Number)
	if added.Impact.AtOnce.Count() > 0 {
		notice += " Rules and tiers " + describeLoss(added.Impact.AtOnce) + "."
	}
	if added.Narrowed {
		notice += " " + narrowedNote
	}
	return v.backToObject(err, notice)
}

func confirmRestore(v *visit, plan history.RestoredVersion) error {
	consequences := describeImpact(plan.Impact)
	if plan.Narrowed {
		consequences = append(consequences, narrowedNote)
	}
	return v.confirm(confirmation{
		Title: fmt.Sprintf("Restore version %d?", plan.Number), Subject: v.object().String(), Verb: "Restore", Back: objectLink(v.object(), "object"),
		Consequences: consequences,
	})
}

func undelete(v *visit) error {
	_, err := post[none](v, "/undelete", history.Keys{Name: v.object()})
	return v.backToObject(err, "The object is back.")
}

func pin(pinned bool) serveFunc {
	return func(v *visit) error {
		req := lifecycle.Pin{Name: v.object(), Version: engine.Selector(v.version()), Pinned: pinned}
		if !pinned && !v.confirmed() {
			plan, err := post[admin.PinReply](v, "/pin", admin.PinRequest{Pin: req, DryRun: true})
			if err != nil {
				return err
			}
			return v.confirm(confirmation{
				Title: "Unpin this version?", Subject: v.object().String(), Verb: "Unpin", Back: objectLink(v.object(), "object"),
				Consequences: append([]string{"Rules and tiers apply to it again. If only the pin has kept it, it is destroyed at once."}, describeRelease(plan.Release)...),
			})
		}
		_, err := post[none](v, "/pin", req)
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
	if err := v.deleteAsAsked(""); err != nil {
		return err
	}
	return v.done(folderLink(v.bucket, folderOf(v.object().Key)), "The object was deleted.")
}

// deleteAsAsked deletes only what the confirmation was about.
func (v *visit) deleteAsAsked(version meta.VersionID) error {
	c := objectCall(http.MethodDelete, v.object(), version)
	for field, condition := range map[string]engine.Condition{"etag": engine.IfMatch, "size": engine.IfMatchSize, "modified": engine.IfMatchTime} {
		if value := v.form.Get(field); value != "" {
			c.header.Set(string(condition), value)
		}
	}
	err := v.doS3(c)
	if hasStatus(err, http.StatusPreconditionFailed) {
		return problemf(http.StatusConflict, "Someone saved the object after you were asked, so it was not deleted.")
	}
	return err
}

// nullAsListed describes a null version that shows no ETag, as it is a delete marker
// or may not be read. One that is not listed either goes only if it has no content.
func (v *visit) nullAsListed() url.Values {
	t, _ := v.timeline() // Without it, the stricter condition applies.
	for _, e := range t.Entries {
		if e.ID == meta.NullVersion {
			return url.Values{"size": {strconv.FormatInt(e.Size, 10)}, "modified": {e.Time.UTC().Format(http.TimeFormat)}}
		}
	}
	return url.Values{"size": {"0"}}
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
		// The id "null" passes to the next write, so it does not say what is destroyed.
		var seen url.Values
		if s, err := v.stat(v.version()); err == nil {
			seen = url.Values{"etag": {s.ETag()}}
			which = fmt.Sprintf("Version %s, %s written on %s,", s.Number(), size(s.Size()), moment(s.Modified()))
		} else if v.version() == meta.NullVersion {
			seen = v.nullAsListed()
		}
		return v.confirm(confirmation{
			Title: "Destroy this version?", Subject: v.object().String(), Verb: "Destroy version", Back: objectLink(v.object(), "object"),
			Consequences: []string{which + " will be destroyed for good, even if it is pinned.", "If it is the current version, the one before it takes its place."},
			Carry:        seen,
		})
	}
	if err := v.deleteAsAsked(v.version()); err != nil {
		return err
	}
	back := objectLink(v.object(), "object")
	if left, err := v.timeline(); err != nil || len(left.Entries) == 0 {
		back = folderLink(v.bucket, folderOf(v.object().Key))
	}
	return v.done(back, "The version was destroyed.")
}
