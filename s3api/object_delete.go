package s3api

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"net/http"
	"strings"
	"unicode"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/internal/xmlread"
	"s3gateway/meta"
)

const maxDeletions = 1000

func (h *handler) deleteObject(r *request) error {
	ref, err := r.ref()
	if err != nil {
		return err
	}
	conditions, err := deleteConditions(r.Header["If-Match"],
		r.Header.Get(string(engine.IfMatchSize)), r.Header.Get(string(engine.IfMatchTime)))
	if err != nil {
		return err
	}
	done := h.Engine.Delete(r.Context(), r.bucket, cmp.Or(r.user, r.bucket.Owner), engine.Deletion{Key: ref.Key, Version: ref.Version, Conditions: conditions, Bypass: r.asking(r.action).bypasses()})[0]
	switch {
	case done.Err != nil:
		return done.Err
	case done.Marker != "":
		r.set("x-amz-delete-marker", "true")
		r.set("x-amz-version-id", string(done.Marker))
	case ref.Version != "":
		r.set("x-amz-version-id", string(ref.Version))
	}
	r.reply(http.StatusNoContent)
	return nil
}

type deleteRequest struct {
	XMLName xml.Name
	Quiet   bool
	Objects []objectToDelete `xml:"Object"`
	strict
}

type objectToDelete struct {
	Key              *meta.Key
	VersionID        *meta.VersionID `xml:"VersionId"`
	ETag             []string
	Size             string
	LastModifiedTime string
	strict
}

func (d deleteRequest) check() error {
	if len(d.Objects) == 0 || len(d.Objects) > maxDeletions {
		return malformedXML("it must name from 1 to 1000 objects")
	}
	for _, o := range d.Objects {
		if o.Key == nil {
			return malformedXML("an object has no key")
		}
		// S3 too refuses the whole request for this.
		if *o.Key == "" {
			return badRequest("UserKeyMustBeSpecified", "An object has an empty key, so nothing was deleted.")
		}
		if err := o.check(); err != nil {
			return err
		}
	}
	return cmp.Or(checkRoot(d.XMLName, "Delete"), d.strict.check())
}

// deletion fails for this key alone. Its result names the key and the version even then.
func (o objectToDelete) deletion() (d engine.Deletion, err error) {
	d.Key = *o.Key
	if o.VersionID != nil {
		// An empty id must not pass for "the current one".
		if *o.VersionID == "" {
			return d, engine.ErrNoSuchVersion
		}
		d.Version = *o.VersionID
	}
	if err := checkKey(d.Key); err != nil {
		return d, err
	}
	d.Conditions, err = deleteConditions(o.ETag, o.Size, o.LastModifiedTime)
	return d, err
}

func (h *handler) deleteObjects(r *request) error {
	if declared, err := h.parseDigests(r); err != nil {
		return err
	} else if declared.md5 == "" && declared.algorithm == checksum.None {
		return badRequest(codeInvalidRequest, "This request needs a Content-MD5 or an x-amz-checksum- header.")
	}
	raw, err := h.readDocument(r)
	if err != nil {
		return err
	}
	// A VersionId that was dropped as an attribute would leave the current version to be deleted.
	body, err := decodeXMLWith[deleteRequest](raw, xmlread.Options{RefuseAttributes: true, AllowForbidden: true})
	if err != nil {
		return err
	}
	// A client that writes control characters raw, as boto3 does, fails on a reply that refers to them.
	writesRaw := bytes.ContainsFunc(raw, xmlread.Forbidden)
	deletions, outcomes := h.deletePermitted(r, body.Objects)
	doc := h.document("DeleteResult")
	for i, done := range outcomes {
		if done.Err != nil {
			if e := translate(done.Err); e.Status >= http.StatusInternalServerError {
				return done.Err
			}
		}
		if writesRaw {
			deletions[i].Key = replaceForbidden(deletions[i].Key)
		}
		if done.Err != nil || !body.Quiet {
			doc.deleted(deletions[i], done)
		}
	}
	return r.send(doc)
}

// replaceForbidden returns a key as any XML parser can read it.
func replaceForbidden(key meta.Key) meta.Key {
	return meta.Key(strings.Map(func(r rune) rune {
		if xmlread.Forbidden(r) {
			return unicode.ReplacementChar
		}
		return r
	}, string(key)))
}

// deletePermitted judges each object by itself, and returns for each what was asked and the outcome.
func (h *handler) deletePermitted(r *request, objects []objectToDelete) ([]engine.Deletion, []engine.Deleted) {
	deletions := make([]engine.Deletion, len(objects))
	outcomes := make([]engine.Deleted, len(objects))
	var permitted []engine.Deletion
	var places []int
	for i, o := range objects {
		d, err := o.deletion()
		deletions[i] = d
		if err != nil {
			outcomes[i].Err = err
			continue
		}
		q := question{request: r, on: &r.guarded, action: r.action, subject: d.Key, versionID: d.Version}
		if outcomes[i].Err = q.check(); outcomes[i].Err == nil {
			d.Bypass = q.bypasses()
			permitted, places = append(permitted, d), append(places, i)
		}
	}
	for i, done := range h.Engine.Delete(r.Context(), r.bucket, cmp.Or(r.user, r.bucket.Owner), permitted...) {
		outcomes[places[i]] = done
	}
	return deletions, outcomes
}

func (d *xmlDocument) deleted(asked engine.Deletion, done engine.Deleted) {
	name := "Deleted"
	if done.Err != nil {
		name = "Error"
	}
	d.open(name)
	d.key("Key", asked.Key)
	d.optional("VersionId", string(asked.Version))
	if done.Err != nil {
		e := translate(done.Err)
		if errors.Is(done.Err, engine.ErrBadVersionID) {
			e = translate(engine.ErrNoSuchVersion)
		}
		d.text("Code", string(e.Code))
		d.text("Message", e.Message)
	} else if done.Marker != "" {
		d.flag("DeleteMarker", true)
		d.text("DeleteMarkerVersionId", string(done.Marker))
	}
	d.close(name)
}
