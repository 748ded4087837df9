package s3api

import (
	"s3gateway/internal/checksum"
	"s3gateway/meta"
)

func (h *handler) listUploads(r *request) error {
	l, err := parseListing(r, "max-uploads", "key-marker")
	if err != nil {
		return err
	}
	// S3 ignores an upload id marker that comes without a key marker.
	after := meta.UploadID(r.query.Get("upload-id-marker"))
	if after != "" && l.After != "" {
		var valid bool
		if l.AfterSeq, valid = after.Position(); !valid {
			return invalidArgument("upload-id-marker", string(after), "The upload id is not valid.")
		}
	}
	page, err := h.Engine.ListUploads(r.Context(), r.bucket, l.ListOptions)
	if err != nil {
		return err
	}
	doc := h.document("ListMultipartUploadsResult")
	doc.text("Bucket", string(r.bucket.Name))
	l.begin(doc, "MaxUploads", page.Truncated)
	doc.key("KeyMarker", l.After)
	doc.text("UploadIdMarker", string(after))
	end, last := page.End()
	if doc.key("NextKeyMarker", end); last != nil {
		doc.text("NextUploadIdMarker", string(last.ID()))
	}
	for _, e := range page.Entries {
		doc.open("Upload")
		doc.upload(e.Key, e.Record)
		doc.time("Initiated", e.Record.Initiated)
		doc.close("Upload")
	}
	doc.commonPrefixes(page.Prefixes)
	return r.send(doc)
}

func (d *xmlDocument) upload(key meta.Key, u meta.Upload) {
	d.key("Key", key)
	d.text("UploadId", string(u.ID()))
	d.user("Initiator", u.Initiator)
	d.user("Owner", u.Owner)
	d.text("StorageClass", u.Class.String())
	if u.Algorithm != checksum.None {
		d.text("ChecksumAlgorithm", u.Algorithm.String())
		d.text("ChecksumType", u.ChecksumType.String())
	}
}

func parsePartsPage(marker, size string) (after, limit int, err error) {
	if after, err = parseCount("part-number-marker", marker, 0); err == nil {
		limit, err = parseCount("max-parts", size, maxPage)
	}
	return after, min(limit, maxPage), err
}

func (h *handler) listParts(r *request) error {
	after, limit, err := parsePartsPage(r.query.Get("part-number-marker"), r.query.Get("max-parts"))
	if err != nil {
		return err
	}
	page, err := h.Engine.ListParts(r.Context(), r.uploadRef(), meta.PartNumber(after), limit)
	if err != nil {
		return err
	}
	h.setAbortion(r, page.Upload)
	doc := h.document("ListPartsResult")
	doc.text("Bucket", string(r.bucket.Name))
	doc.upload(meta.Key(parseable(string(r.key))), page.Upload)
	doc.number("PartNumberMarker", int64(after))
	if n := len(page.Parts); n > 0 {
		doc.number("NextPartNumberMarker", int64(page.Parts[n-1].Number))
	}
	doc.number("MaxParts", int64(limit))
	doc.flag("IsTruncated", page.Truncated)
	for _, p := range page.Parts {
		doc.open("Part")
		doc.number("PartNumber", int64(p.Number))
		doc.time("LastModified", p.Modified)
		doc.etag(p.ETag)
		doc.number("Size", p.Segment.Size)
		doc.checksum(p.Declared)
		doc.close("Part")
	}
	return r.send(doc)
}
