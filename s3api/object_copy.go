package s3api

import (
	"errors"
	"slices"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

func (h *handler) copyObject(r *request) error {
	src, err := h.copySource(r)
	if err != nil {
		return err
	}
	dst, given, err := h.newObject(r)
	if err != nil {
		return err
	}
	opts, changes, err := copyOptions(r, given)
	if err != nil {
		return err
	}
	if !changes && src.CustomerKey == nil && src.Bucket.ID == r.bucket.ID && src.Key == r.key && src.Version == "" && !src.View.Past() {
		return badRequest(codeInvalidRequest, "An object cannot be copied onto itself without a change to its metadata, storage class, encryption or checksum.")
	}
	copied, err := h.Engine.Copy(r.Context(), dst, src, opts)
	if errors.Is(err, engine.ErrNoSuchKey) && dst.Conditions.Match != nil && h.exists(r, src) {
		// It is the destination that If-Match found missing.
		return err
	}
	if err != nil {
		return sourceError(src, err)
	}
	r.setVersion("x-amz-copy-source-version-id", src.Bucket, copied.Source)
	h.describeWritten(r, &copied.Version)
	doc := h.document("CopyObjectResult")
	doc.time("LastModified", copied.Modified)
	doc.etag(copied.ETag)
	doc.objectChecksum(copied.Identity)
	return r.send(doc)
}

// copyOptions also reports whether the copy differs from its source.
func copyOptions(r *request, given meta.Attributes) (opts engine.CopyOptions, changes bool, err error) {
	if opts.Algorithm, err = parseAlgorithm(r.Header, "X-Amz-Checksum-Algorithm"); err != nil {
		return opts, false, err
	}
	replace, err := parseDirective(r, "x-amz-metadata-directive")
	if err != nil {
		return opts, false, err
	}
	retag, err := parseDirective(r, "x-amz-tagging-directive")
	if err != nil {
		return opts, false, err
	}
	isRedirect := func(h meta.Header) bool { return h.Name == redirectHeader }
	redirectAt := slices.IndexFunc(given.Headers, isRedirect)
	opts.Attributes = func(source meta.Attributes) meta.Attributes {
		a := given
		if !retag {
			a.Tags = source.Tags
		}
		if !replace {
			// S3 never copies a redirect, and always takes one from the request.
			if a.Headers = slices.DeleteFunc(slices.Clone(source.Headers), isRedirect); redirectAt >= 0 {
				a.Headers = append(a.Headers, given.Headers[redirectAt])
			}
		}
		return a
	}
	changes = replace || redirectAt >= 0 || opts.Algorithm != checksum.None || r.Header.Get("X-Amz-Storage-Class") != "" ||
		given.Secrecy.Encryption != meta.NoEncryption
	return opts, changes, nil
}

func parseDirective(r *request, name string) (replace bool, err error) {
	switch value := r.Header.Get(name); value {
	case "", "COPY":
		return false, nil
	case "REPLACE":
		return true, nil
	default:
		return false, invalidArgument(name, value, "The directive must be COPY or REPLACE.")
	}
}

func (h *handler) copyPart(r *request) error {
	number, err := r.partNumber()
	if err != nil {
		return err
	}
	src, err := h.copySource(r)
	if err != nil {
		return err
	}
	var within *engine.Range
	if header := r.Header.Get("X-Amz-Copy-Source-Range"); header != "" {
		first, last, ok := splitRange(header)
		if !ok || first < 0 || last < first {
			return invalidArgument("x-amz-copy-source-range", header, "The range must be bytes=first-last.")
		}
		within = &engine.Range{Offset: first, Length: last - first + 1}
	}
	ref, err := r.keyedUploadRef()
	if err != nil {
		return err
	}
	part, source, err := h.Engine.CopyPart(r.Context(), ref, number, src, within)
	if err != nil {
		return sourceError(src, err)
	}
	r.setVersion("x-amz-copy-source-version-id", src.Bucket, source)
	r.setSecrecy(r.upload().Secrecy)
	doc := h.document("CopyPartResult")
	doc.time("LastModified", part.Modified)
	doc.etag(part.ETag)
	doc.checksum(part.Declared)
	return r.send(doc)
}
