package s3api

import (
	"strconv"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

type completeRequest struct {
	Parts []completePart `xml:"Part"`
	strict
}

type completePart struct {
	PartNumber *meta.PartNumber
	ETag       *string
	// Clients that send back the parts as ListParts gave them have these too.
	Size, LastModified *element
	Checksums          []element `xml:",any"`
}

func (c completeRequest) check() error {
	if len(c.Parts) == 0 || len(c.Parts) > meta.MaxPartNumber {
		return malformedXML("it must name from 1 to 10000 parts")
	}
	return c.strict.check()
}

func (p completePart) chosen() (chosen engine.ChosenPart, err error) {
	if p.PartNumber == nil || p.ETag == nil {
		return chosen, malformedXML("a part lacks its PartNumber or ETag")
	}
	chosen.Number, chosen.ETag = *p.PartNumber, unquoted(strings.ToLower(strings.TrimSpace(*p.ETag)))
	for _, e := range p.Checksums {
		name, isChecksum := strings.CutPrefix(e.XMLName.Local, "Checksum")
		a, known := checksum.ParseAlgorithm(name)
		switch {
		case !isChecksum || !known:
			return chosen, strict{[]element{e}}.check()
		case e.Text == "":
			continue
		case chosen.Checksum.Algorithm != checksum.None:
			return chosen, errSeveralChecksums()
		}
		if chosen.Checksum, err = parseSum(a, strings.TrimSpace(e.Text)); err != nil {
			return chosen, err
		}
	}
	return chosen, nil
}

func (h *handler) completeUpload(r *request) error {
	completion, err := h.parseClaims(r)
	if err != nil {
		return err
	}
	if completion.Parts, err = readChosenParts(r); err != nil {
		return err
	}
	ref, err := r.keyedUploadRef()
	if err != nil {
		return err
	}
	v, err := h.Engine.CompleteUpload(r.Context(), ref, completion)
	if err != nil {
		return err
	}
	h.describeWritten(r, &v)
	doc := h.document("CompleteMultipartUploadResult")
	doc.text("Location", r.location())
	doc.text("Bucket", string(r.bucket.Name))
	doc.text("Key", parseable(string(r.key)))
	doc.etag(v.ETag)
	doc.objectChecksum(v.Identity)
	return r.send(doc)
}

// parseClaims reads what the headers say of the finished object. Here a
// checksum header describes the object, not the request's body.
func (h *handler) parseClaims(r *request) (c engine.Completion, err error) {
	c.Conditions = writeConditions(r.Header)
	a, text, err := h.sums.find(r.Header)
	if err != nil {
		return c, err
	}
	if a != checksum.None {
		// A composite checksum may end in its number of parts, which the digest
		// implies.
		text, _, _ = strings.Cut(text, "-")
		if c.Checksum, err = parseSum(a, text); err != nil {
			return c, err
		}
	}
	if t, given, err := parseChecksumType(r.Header); err != nil {
		return c, err
	} else if given {
		c.ChecksumType = &t
	}
	if text := r.Header.Get("X-Amz-Mp-Object-Size"); text != "" {
		size, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return c, badRequest(codeInvalidRequest, "x-amz-mp-object-size must be an integer.")
		}
		c.Size = &size
	}
	return c, nil
}

func readChosenParts(r *request) ([]engine.ChosenPart, error) {
	md5, err := parseContentMD5(r.Header)
	if err != nil {
		return nil, err
	}
	body, err := r.readBody(digests{md5: md5})
	if err != nil {
		return nil, err
	}
	doc, err := decodeXML[completeRequest](body)
	if err != nil {
		return nil, err
	}
	parts := make([]engine.ChosenPart, len(doc.Parts))
	for i, p := range doc.Parts {
		if parts[i], err = p.chosen(); err != nil {
			return nil, err
		}
	}
	return parts, nil
}
