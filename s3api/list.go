package s3api

import (
	"strings"

	"s3gateway/meta"
)

// maxPage is the most entries that S3 returns at once, whatever is asked for.
const maxPage = 1000

// listing holds what the listings of objects, versions and uploads share.
type listing struct {
	meta.ListOptions
	// asked is the page size as the client gave it, which the reply repeats.
	asked                     int
	urlEncoded, restoreStatus bool
}

func parseListing(r *request, sizeParameter, markerParameter string) (l listing, err error) {
	if l.asked, err = parseCount(sizeParameter, r.query.Get(sizeParameter), maxPage); err != nil {
		return l, err
	}
	encoding := r.query.Get("encoding-type")
	l.urlEncoded = strings.EqualFold(encoding, "url")
	if encoding != "" && !l.urlEncoded {
		return l, invalidArgument("encoding-type", encoding, "The only encoding type is url.")
	}
	l.restoreStatus = r.Header.Get("X-Amz-Optional-Object-Attributes") == "RestoreStatus"
	l.ListOptions = meta.ListOptions{
		View:      r.guarded.view,
		Prefix:    meta.Key(r.query.Get("prefix")),
		Delimiter: meta.Key(r.query.Get("delimiter")),
		After:     meta.Key(r.query.Get(markerParameter)),
		Limit:     min(l.asked, maxPage),
	}
	return l, nil
}

// begin writes the elements that repeat the request.
func (l listing) begin(doc *xmlDocument, sizeElement string, truncated bool) {
	doc.urlEncoded, doc.restoreStatus = l.urlEncoded, l.restoreStatus
	doc.key("Prefix", l.Prefix)
	if l.Delimiter != "" {
		doc.key("Delimiter", l.Delimiter)
	}
	doc.number(sizeElement, int64(l.asked))
	if l.urlEncoded {
		doc.text("EncodingType", "url")
	}
	doc.flag("IsTruncated", truncated)
}

func (d *xmlDocument) commonPrefixes(prefixes []meta.Key) {
	for _, prefix := range prefixes {
		d.open("CommonPrefixes")
		d.key("Prefix", prefix)
		d.close("CommonPrefixes")
	}
}

// content writes what listings show of a version's content.
func (d *xmlDocument) content(v *meta.Summary) {
	d.etag(v.ETag)
	d.text("ChecksumAlgorithm", v.Checksum.Algorithm.String())
	d.text("ChecksumType", v.ChecksumType.String())
	d.number("Size", v.Size)
	d.text("StorageClass", v.Class.String())
	if d.restoreStatus && needsRestoreOnS3(v.Class) {
		d.raw("<RestoreStatus><IsRestoreInProgress>false</IsRestoreInProgress>")
		d.time("RestoreExpiryDate", restoredUntil())
		d.close("RestoreStatus")
	}
}
