package s3api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"s3gateway/internal/retention"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

const minimumSizeHeader = "x-amz-transition-default-minimum-object-size"

func (h *handler) putRules(r *request) error {
	body, err := h.readDocument(r)
	if err != nil {
		return err
	}
	rules, err := retention.ParseXML(body)
	if mistake, ok := errors.AsType[*retention.Mistake](err); ok {
		return badRequest(sigv4.Code(mistake.Code), sentence(fmt.Sprintf("%s (line %d)", mistake.Message, mistake.Line)))
	} else if err != nil {
		return err
	}
	if rules.MinimumSize = cmp.Or(retention.MinimumSize(r.Header.Get(minimumSizeHeader)), rules.MinimumSize); !rules.MinimumSize.Valid() {
		return badRequest(codeInvalidRequest, minimumSizeHeader+" must be all_storage_classes_128K or varies_by_storage_class.")
	}
	if err := h.Engine.SetRules(r.Context(), r.bucket, rules); err != nil {
		return err
	}
	r.set(minimumSizeHeader, string(rules.MinimumSize))
	return nil
}

func (h *handler) getRules(r *request) error {
	policy, err := h.Engine.BucketPolicy(r.Context(), r.bucket)
	if err != nil {
		return err
	}
	if policy.Rules == nil {
		return notFound("NoSuchLifecycleConfiguration", "lifecycle rules")
	}
	r.set(minimumSizeHeader, string(policy.Rules.MinimumSize))
	return sendMarshalled(r, policy.Rules)
}

func (h *handler) deleteRules(r *request) error {
	return r.noContent(h.Engine.SetRules(r.Context(), r.bucket, nil))
}

// announcedRules returns the rules that headers tell of, on the real calendar. The
// request has succeeded by now, so rules that cannot be read only cost it a header.
func (h *handler) announcedRules(r *request) retention.KeyPolicy {
	if r.bucket.Revision(meta.LifecycleSetting) == 0 {
		return retention.KeyPolicy{}
	}
	policy, err := h.Engine.BucketPolicy(r.Context(), r.bucket)
	if err != nil {
		h.Log.Warn("cannot read the lifecycle rules", "id", r.id, "bucket", r.bucket.Name, "error", err)
	}
	policy.Calendar = 0
	return policy.For(r.key)
}

func (h *handler) setExpiration(r *request, v *meta.Version) {
	if step, expires := h.announcedRules(r).Expiry(v); expires {
		r.set("x-amz-expiration", `expiry-date="`+step.At.Format(http.TimeFormat)+`", rule-id="`+escapedRule(step)+`"`)
	}
}

func (h *handler) setAbortion(r *request, u meta.Upload) {
	if step, aborts := h.announcedRules(r).Abortion(u); aborts {
		r.set("x-amz-abort-date", step.At.Format(http.TimeFormat))
		r.set("x-amz-abort-rule-id", escapedRule(step))
	}
}

func escapedRule(step retention.Step) string {
	return string(appendPathEscaped(nil, meta.Key(step.Rule)))
}
