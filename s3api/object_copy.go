package s3api

import (
	"errors"
	"net/url"
	"slices"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/internal/policy"
	"s3gateway/internal/sigv4"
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
	if err != nil {
		return sourceError(err)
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

func (h *handler) copySource(r *request) (src engine.Source, err error) {
	header := r.Header.Get("X-Amz-Copy-Source")
	escaped, rawQuery, _ := strings.Cut(header, "?")
	path, pathErr := url.PathUnescape(escaped)
	query, queryErr := sigv4.ParseQuery(rawQuery)
	name, key, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	if src.Version, err = versionParameter(query, "versionId"); err != nil {
		return src, err
	}
	// Anything else after a '?' is part of a key that the client did not escape.
	if query.Del("versionId"); pathErr != nil || queryErr != nil || name == "" || key == "" || len(query) > 0 {
		return src, invalidArgument("x-amz-copy-source", header, "The source must be bucket/key, URL-encoded, with at most a versionId.")
	}
	src.Key, src.Conditions = meta.Key(key), readConditions(r.Header, "X-Amz-Copy-Source-")
	if err := checkKey(src.Key); err != nil {
		return src, err
	}
	from, err := h.loadBucket(r, meta.BucketName(name), r.Header.Get("X-Amz-Source-Expected-Bucket-Owner"))
	if err != nil {
		return src, err
	}
	reading := question{request: r, on: &from, action: "s3:GetObject", subject: src.Key, versionID: src.Version}
	if src.Ref = reading.ref(); r.copiesTags() {
		src.Guard = withTags{reading}
	}
	src.CustomerKey, err = r.customerKey(sourcePrefix)
	return src, err
}

func (r *request) copiesTags() bool {
	return r.operation == "CopyObject" && r.Header.Get("X-Amz-Tagging-Directive") != "REPLACE"
}

// withTags guards a source whose tags go with the copy.
type withTags struct{ question }

func (g withTags) Admit(v *meta.Version) error {
	if err := g.question.Admit(v); err != nil || v == nil || len(v.Tags) == 0 {
		return err
	}
	if writing := g.asking("s3:PutObjectTagging"); writing.effect() == policy.Deny {
		return writing.check()
	}
	g.action = "s3:GetObjectTagging"
	return g.question.Admit(v)
}

func sourceError(err error) error {
	if marker, ok := errors.AsType[*engine.MarkerError](err); ok && marker.ByID {
		return badRequest(codeInvalidRequest, "The source of a copy cannot be a delete marker.")
	}
	return err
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
		return sourceError(err)
	}
	r.setVersion("x-amz-copy-source-version-id", src.Bucket, source)
	r.setSecrecy(r.upload().Secrecy)
	doc := h.document("CopyPartResult")
	doc.time("LastModified", part.Modified)
	doc.etag(part.ETag)
	doc.checksum(part.Declared)
	return r.send(doc)
}
