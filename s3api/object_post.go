package s3api

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/postform"
	"s3gateway/meta"
)

// readForm turns a browser upload into the PUT that it stands for: it finds who
// signed it and for which key, and puts its fields in place of the headers.
func (h *handler) readForm(r *request) (err error) {
	if err := refuseUnsupported(r); err != nil {
		return err
	}
	if r.form, err = postform.Read(r.body, r.Header.Get("Content-Type")); err != nil {
		return err
	}
	signed, err := h.verifier.VerifyForm(r.Context(), r.form.Field)
	if err != nil {
		return err
	}
	if signed.AccessKey != "" {
		r.signedBy(signed)
	}
	if r.key = meta.Key(r.form.Key()); r.key == "" {
		return invalidArgument("key", "", "The form needs a key.")
	}
	if err := cmp.Or(checkKey(r.key), r.form.CheckPolicy(string(r.bucketName), h.Now())); err != nil {
		return err
	}
	return r.useFields()
}

func (r *request) useFields() error {
	// The policy does not cover the request's own headers, so they choose nothing.
	fields := make(http.Header)
	for _, name := range []string{"Referer", "User-Agent", "X-Forwarded-For", "X-Forwarded-Proto", "X-Amz-Expected-Bucket-Owner"} {
		if values, ok := r.Header[name]; ok {
			fields[name] = values
		}
	}
	for _, name := range r.form.Names() {
		value := r.form.Field(name)
		if name == "acl" {
			name = "x-amz-acl"
		}
		if meta.StandardHeader(name) == "" && name != "content-md5" && !strings.HasPrefix(name, "x-amz-") {
			continue
		}
		if !validHeaderName(name) || !validHeaderValue(value) {
			return invalidArgument(name, "", "The field is not valid as a header.")
		}
		fields.Set(name, value)
	}
	if r.Header = fields; !r.form.Has("tagging") {
		return nil
	}
	doc, err := decodeXML[tagging]([]byte(r.form.Field("tagging")))
	if err != nil {
		return err
	}
	r.inBody = new(meta.Attributes)
	r.inBody.Lock, _ = parseLockHeaders(fields, time.Time{})
	r.inBody.Tags, err = doc.TagSet.tags(meta.MaxObjectTags)
	return err
}

func (h *handler) postObject(r *request) error {
	declared, err := h.parseDigests(r)
	if err != nil {
		return err
	}
	v, err := h.store(r, engine.Payload{Body: r.form.File(), Size: engine.UnknownSize, Algorithm: declared.algorithm, Verify: declared.verify})
	if err != nil {
		return err
	}
	if target, err := url.Parse(cmp.Or(r.form.Field("success_action_redirect"), r.form.Field("redirect"))); err == nil && target.Host != "" {
		if target.RawQuery != "" {
			target.RawQuery += "&"
		}
		target.RawQuery += "bucket=" + string(r.bucketName) + "&key=" + url.QueryEscape(string(r.key)) + "&etag=" + url.QueryEscape(quoted(v.ETag))
		r.set("Location", target.String())
		r.reply(http.StatusSeeOther)
		return nil
	}
	location := strings.TrimSuffix(r.location(), "/") + "/" + string(appendPathEscaped(nil, r.key))
	r.set("Location", location)
	switch r.form.Field("success_action_status") {
	case "200":
		return nil
	case "201":
		doc := h.buffers.document("PostResponse", "")
		doc.text("Location", location)
		doc.text("Bucket", string(r.bucketName))
		doc.text("Key", parseable(string(r.key)))
		doc.etag(v.ETag)
		return r.sendXML(http.StatusCreated, doc)
	}
	return r.noContent(nil)
}
