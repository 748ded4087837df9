package s3api

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/internal/policy"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// respellCopySource writes a plus in the source's key as the space that it stands for there, so
// that policies and the copy itself read the same key.
func respellCopySource(header http.Header) {
	values := header["X-Amz-Copy-Source"]
	if len(values) == 0 {
		return
	}
	path, _, _ := strings.Cut(values[0], "?")
	header.Set("X-Amz-Copy-Source", strings.ReplaceAll(path, "+", "%20")+values[0][len(path):])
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
	src.Key = meta.Key(key)
	src.Conditions, err = sourceConditions(r.Header)
	if err != nil {
		return src, err
	}
	if err := checkKey(src.Key); err != nil {
		return src, err
	}
	from, err := h.loadBucket(r, meta.BucketName(name), r.Header.Get("X-Amz-Source-Expected-Bucket-Owner"))
	if err != nil {
		return src, namingSource(err, meta.BucketName(name), src.Key, src.Version)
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

func (h *handler) exists(r *request, src engine.Source) bool {
	o, err := h.Engine.Open(r.Context(), src.Ref, engine.Needs{})
	if err != nil {
		return false
	}
	o.Close()
	return true
}

func sourceError(src engine.Source, err error) error {
	if marker, ok := errors.AsType[*engine.MarkerError](err); ok && marker.ByID {
		return badRequest(codeInvalidRequest, "The source of a copy cannot be a delete marker.")
	}
	if errors.Is(err, engine.ErrNoSuchKey) || errors.Is(err, engine.ErrNoSuchVersion) {
		return namingSource(err, src.Bucket.Name, src.Key, src.Version)
	}
	return err
}

// namingSource makes the error for something missing name the source, and not the destination.
func namingSource(err error, bucket meta.BucketName, key meta.Key, version meta.VersionID) error {
	missing := translate(err)
	if missing.Status != http.StatusNotFound {
		return err
	}
	resource := appendPathEscaped(nil, "/"+meta.Key(bucket)+"/"+key)
	subject := []sigv4.Detail{detail("BucketName", string(bucket)), detail("Key", string(key)), detail("Resource", string(resource))}
	if version != "" {
		subject = append(subject, detail("VersionId", string(version)))
	}
	return newError(missing.Status, missing.Code, missing.Message, subject...)
}
