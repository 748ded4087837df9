package s3api

import (
	"cmp"
	"encoding/xml"
	"errors"
	"slices"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

type tagSet struct {
	Tags []struct {
		Key   *string
		Value string
		strict
	} `xml:"Tag"`
	strict
}

type tagging struct {
	XMLName xml.Name
	TagSet  tagSet
	strict
}

func (t tagging) check() error {
	return cmp.Or(checkRoot(t.XMLName, "Tagging"), t.strict.check())
}

func (s *tagSet) tags(most int) (tags meta.Tags, err error) {
	for _, tag := range s.Tags {
		if tag.Key == nil || tag.check() != nil {
			return nil, malformedXML("a tag must have a Key, and besides that only a Value")
		}
		tags = append(tags, meta.Tag{Key: *tag.Key, Value: tag.Value})
	}
	return tags, cmp.Or(s.check(), sortAndCheck(tags, most))
}

func sortAndCheck(tags meta.Tags, most int) error {
	slices.SortFunc(tags, func(a, b meta.Tag) int { return cmp.Compare(a.Key, b.Key) })
	if err := tags.Validate(most); err != nil {
		return badRequest("InvalidTag", sentence(err.Error()))
	}
	return nil
}

func parseTagHeader(header string) (tags meta.Tags, err error) {
	if header == "" {
		return nil, nil
	}
	query, err := sigv4.ParseQuery(header)
	for key, values := range query {
		if tags = append(tags, meta.Tag{Key: key, Value: values[0]}); len(values) > 1 {
			err = errors.New("repeated")
		}
	}
	if err != nil {
		return nil, invalidArgument("x-amz-tagging", header, "Tags must be URL-encoded like a query, each key once.")
	}
	return tags, sortAndCheck(tags, meta.MaxObjectTags)
}

func (h *handler) readTags(r *request, most int) (meta.Tags, error) {
	doc, err := readXML[tagging](h, r)
	if err != nil {
		return nil, err
	}
	return doc.TagSet.tags(most)
}

func (h *handler) sendTags(r *request, tags meta.Tags) error {
	doc := h.document("Tagging")
	doc.open("TagSet")
	for _, tag := range tags {
		doc.open("Tag")
		doc.text("Key", tag.Key)
		doc.text("Value", tag.Value)
		doc.close("Tag")
	}
	doc.close("TagSet")
	return r.send(doc)
}

func (h *handler) getObjectTags(r *request) error {
	v, err := h.stat(r)
	if err != nil {
		return err
	}
	return h.sendTags(r, v.Tags)
}

func (h *handler) putObjectTags(r *request) error {
	tags, err := h.readTags(r, meta.MaxObjectTags)
	if err != nil {
		return err
	}
	return h.setObjectTags(r, tags)
}

func (h *handler) deleteObjectTags(r *request) error { return r.noContent(h.setObjectTags(r, nil)) }

func (h *handler) setObjectTags(r *request, tags meta.Tags) error {
	r.inBody = &meta.Attributes{Tags: tags}
	return r.annotate(func(ref engine.Ref) (meta.Version, error) { return h.Engine.SetTags(r.Context(), ref, tags) })
}

func (h *handler) getBucketTags(r *request) error {
	tags, err := h.Engine.BucketTags(r.Context(), r.bucket)
	if err != nil {
		return err
	}
	if len(tags) == 0 {
		return notFound("NoSuchTagSet", "tags")
	}
	return h.sendTags(r, tags)
}

func (h *handler) putBucketTags(r *request) error {
	tags, err := h.readTags(r, meta.MaxBucketTags)
	if err != nil {
		return err
	}
	err = h.Engine.SetBucketTags(r.Context(), r.bucket, tags)
	if needsNoContent(r.UserAgent()) {
		return r.noContent(err)
	}
	return err
}

// needsNoContent knows the clients that take only 204 from PutBucketTagging, which is what S3
// sends. It documents 200, MinIO sends that, and minio-js takes nothing else.
func needsNoContent(userAgent string) bool {
	return strings.Contains(userAgent, "Boto/2") || strings.HasPrefix(userAgent, "fog")
}

func (h *handler) deleteBucketTags(r *request) error {
	return r.noContent(h.Engine.SetBucketTags(r.Context(), r.bucket, nil))
}
