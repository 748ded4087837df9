package s3api

import (
	"net/http"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/internal/policy"
)

type wantedAttributes struct{ etag, checksum, parts, class, size bool }

func parseWanted(header http.Header) (w wantedAttributes, err error) {
	const name = "x-amz-object-attributes"
	list := strings.Join(header.Values(name), ",")
	if list == "" {
		return w, badRequest(codeInvalidRequest, "The header "+name+" is missing or empty.")
	}
	for attribute := range strings.SplitSeq(list, ",") {
		switch strings.TrimSpace(attribute) {
		case "ETag":
			w.etag = true
		case "Checksum":
			w.checksum = true
		case "ObjectParts":
			w.parts = true
		case "StorageClass":
			w.class = true
		case "ObjectSize":
			w.size = true
		default:
			return w, invalidArgument(name, attribute, "There is no such attribute.")
		}
	}
	return w, nil
}

func (h *handler) getAttributes(r *request) error {
	wanted, err := parseWanted(r.Header)
	if err != nil {
		return err
	}
	after, limit, err := parsePartsPage(r.Header.Get("X-Amz-Part-Number-Marker"), r.Header.Get("X-Amz-Max-Parts"))
	if err != nil {
		return err
	}
	o, err := h.open(r, engine.Needs{Key: true, Parts: wanted.parts})
	if err != nil {
		return err
	}
	defer o.Close()
	// The right to read the object is enough, unless this one is denied.
	own := r.asking("s3:GetObjectAttributes")
	if own.version = &o.Version; own.effect() == policy.Deny {
		return own.check()
	}

	r.set("Last-Modified", o.Modified.Format(http.TimeFormat))
	r.setVersion("x-amz-version-id", r.bucket, o.Summary)
	doc := h.document("GetObjectAttributesResponse")
	if wanted.etag {
		doc.text("ETag", string(o.ETag))
	}
	if wanted.checksum {
		doc.open("Checksum")
		// Here alone, S3 shows a composite checksum without its number of parts.
		doc.checksum(o.Checksum)
		doc.text("ChecksumType", o.ChecksumType.String())
		doc.close("Checksum")
	}
	if len(o.Parts) > 0 {
		doc.objectParts(o, after, limit)
	}
	if wanted.class {
		doc.text("StorageClass", o.Class.String())
	}
	if wanted.size {
		doc.number("ObjectSize", o.Size)
	}
	return r.send(doc)
}

func (d *xmlDocument) objectParts(o *engine.Object, after, limit int) {
	first := min(after, len(o.Parts))
	end := min(first+limit, len(o.Parts))
	d.open("ObjectParts")
	d.number("PartsCount", int64(len(o.Parts)))
	d.number("PartNumberMarker", int64(after))
	d.number("NextPartNumberMarker", int64(end))
	d.number("MaxParts", int64(limit))
	d.flag("IsTruncated", end < len(o.Parts))
	for i := first; i < end; i++ {
		d.open("Part")
		d.number("PartNumber", int64(i+1))
		d.number("Size", o.Parts[i].Size)
		d.checksum(checksum.Sum{Algorithm: o.Checksum.Algorithm, Digest: o.Parts[i].Digest})
		d.close("Part")
	}
	d.close("ObjectParts")
}
