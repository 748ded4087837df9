package s3api

import (
	"cmp"
	"net/http"

	"s3gateway/internal/checksum"
	"s3gateway/meta"
)

func (h *handler) createUpload(r *request) error {
	dst, attributes, err := h.newObject(r)
	if err != nil {
		return err
	}
	template := meta.Upload{Owner: dst.Owner, Initiator: cmp.Or(r.user, dst.Owner), Attributes: attributes, Chosen: chosenHeaders(r.Header)}
	template.Match, template.NoneMatch = dst.Conditions.Match, dst.Conditions.NoneMatch
	if template.Algorithm, template.ChecksumType, err = uploadChecksum(r.Header); err != nil {
		return err
	}
	upload, err := h.Engine.CreateUpload(r.Context(), r.bucket, r.key, template)
	if err != nil {
		return err
	}
	if upload.Algorithm != checksum.None {
		r.set("x-amz-checksum-algorithm", upload.Algorithm.String())
		r.set("x-amz-checksum-type", upload.ChecksumType.String())
	}
	h.setAbortion(r, upload)
	r.setSecrecy(upload.Secrecy)
	doc := h.document("InitiateMultipartUploadResult")
	doc.text("Bucket", string(r.bucket.Name))
	doc.text("Key", parseable(string(r.key)))
	doc.text("UploadId", string(upload.ID()))
	return r.send(doc)
}

func uploadChecksum(header http.Header) (checksum.Algorithm, checksum.Type, error) {
	a, err := parseAlgorithm(header, "X-Amz-Checksum-Algorithm")
	if err != nil {
		return 0, 0, err
	}
	t, typeGiven, err := parseChecksumType(header)
	switch {
	case err != nil:
		return 0, 0, err
	case a == checksum.None && typeGiven:
		return 0, 0, badRequest(codeInvalidRequest, "x-amz-checksum-type needs x-amz-checksum-algorithm.")
	case a == checksum.None:
		return a, checksum.FullObject, nil
	case !typeGiven:
		return a, a.DefaultType(), nil
	case !a.Supports(t):
		return 0, 0, badRequest(codeInvalidRequest, "The checksum type "+t.String()+" cannot be used with "+a.String()+".")
	}
	return a, t, nil
}

func (h *handler) uploadPart(r *request) error {
	number, err := r.partNumber()
	if err != nil {
		return err
	}
	payload, err := h.payload(r)
	if err != nil {
		return err
	}
	ref, err := r.keyedUploadRef()
	if err != nil {
		return err
	}
	part, err := h.Engine.PutPart(r.Context(), ref, number, payload)
	if err != nil {
		return err
	}
	r.set("ETag", quoted(part.ETag))
	r.setSecrecy(r.upload().Secrecy)
	if part.Declared.Algorithm != checksum.None {
		r.set(h.sums.header[part.Declared.Algorithm], part.Declared.String())
	}
	return nil
}

func (h *handler) abortUpload(r *request) error {
	return r.noContent(h.Engine.AbortUpload(r.Context(), r.uploadRef()))
}
