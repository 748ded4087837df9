package s3api

import (
	"encoding/base64"
	"strings"

	"s3gateway/internal/access"
	"s3gateway/meta"
)

// tokenPrefix versions continuation tokens, and tells them from arbitrary text.
const tokenPrefix = "1."

func newToken(after string) string {
	return tokenPrefix + base64.RawURLEncoding.EncodeToString([]byte(after))
}

func parseToken(token string) (after string, err error) {
	encoded, ours := strings.CutPrefix(token, tokenPrefix)
	decoded, err := base64.RawURLEncoding.DecodeString(encoded)
	if token != "" && (!ours || err != nil) {
		return "", invalidArgument("continuation-token", token, "The continuation token is not one that this server gave out.")
	}
	return string(decoded), nil
}

func (h *handler) listObjects(r *request) error {
	l, err := parseListing(r, "max-keys", "marker")
	if err != nil {
		return err
	}
	page, err := h.Engine.ListObjects(r.Context(), r.bucket, l.ListOptions)
	if err != nil {
		return err
	}
	doc := h.document("ListBucketResult")
	doc.text("Name", string(r.bucketName))
	l.begin(doc, "MaxKeys", page.Truncated)
	doc.key("Marker", l.After)
	// Without a delimiter S3 leaves it out, and clients use the last key.
	if end, _ := page.End(); page.Truncated && l.Delimiter != "" {
		doc.key("NextMarker", end)
	}
	doc.objects(&r.guarded.Bucket, page, true)
	return r.send(doc)
}

func (h *handler) listObjectsV2(r *request) error {
	if kind := r.query.Get("list-type"); kind != "2" {
		return invalidArgument("list-type", kind, "The only list type is 2.")
	}
	l, err := parseListing(r, "max-keys", "start-after")
	if err != nil {
		return err
	}
	startAfter, token := l.After, r.query.Get("continuation-token")
	if token != "" {
		after, err := parseToken(token)
		if err != nil {
			return err
		}
		l.After = meta.Key(after)
	}
	page, err := h.Engine.ListObjects(r.Context(), r.bucket, l.ListOptions)
	if err != nil {
		return err
	}
	doc := h.document("ListBucketResult")
	doc.text("Name", string(r.bucketName))
	l.begin(doc, "MaxKeys", page.Truncated)
	doc.number("KeyCount", int64(len(page.Entries)+len(page.Prefixes)))
	if startAfter != "" {
		doc.key("StartAfter", startAfter)
	}
	if r.query.Has("continuation-token") {
		doc.text("ContinuationToken", token)
	}
	if end, _ := page.End(); page.Truncated {
		doc.text("NextContinuationToken", newToken(string(end)))
	}
	doc.objects(&r.guarded.Bucket, page, strings.EqualFold(r.query.Get("fetch-owner"), "true"))
	return r.send(doc)
}

func (d *xmlDocument) objects(b *access.Bucket, page meta.Page[meta.Summary], withOwner bool) {
	for i := range page.Entries {
		e := &page.Entries[i]
		d.open("Contents")
		d.key("Key", e.Key)
		d.time("LastModified", e.Record.Modified)
		d.content(&e.Record)
		if withOwner {
			d.user("Owner", b.OwnerOf(e.Record.Owner))
		}
		d.close("Contents")
	}
	d.commonPrefixes(page.Prefixes)
}

func (h *handler) listVersions(r *request) error {
	l, err := parseListing(r, "max-keys", "key-marker")
	if err != nil {
		return err
	}
	after := meta.VersionID(r.query.Get("version-id-marker"))
	if after != "" && l.After == "" {
		return invalidArgument("version-id-marker", string(after), "A version id marker needs a key marker.")
	}
	page, err := h.Engine.ListVersions(r.Context(), r.bucket, l.ListOptions, after)
	if err != nil {
		return err
	}
	doc := h.document("ListVersionsResult")
	doc.text("Name", string(r.bucketName))
	l.begin(doc, "MaxKeys", page.Truncated)
	doc.key("KeyMarker", l.After)
	doc.text("VersionIdMarker", string(after))
	if end, last := page.End(); page.Truncated {
		if doc.key("NextKeyMarker", end); last != nil {
			doc.text("NextVersionIdMarker", string(last.ID()))
		}
	}
	for i := range page.Entries {
		page.Entries[i].Record.Owner = r.guarded.OwnerOf(page.Entries[i].Record.Owner)
		doc.version(page.Entries[i].Key, &page.Entries[i].Record)
	}
	doc.commonPrefixes(page.Prefixes)
	return r.send(doc)
}

func (d *xmlDocument) version(key meta.Key, v *meta.ListedVersion) {
	name := "Version"
	if v.Marker {
		name = "DeleteMarker"
	}
	d.open(name)
	d.key("Key", key)
	d.text("VersionId", string(v.ID()))
	d.flag("IsLatest", v.Newest)
	d.time("LastModified", v.Modified)
	if !v.Marker {
		d.content(&v.Summary)
	}
	d.user("Owner", v.Owner)
	d.close(name)
}
