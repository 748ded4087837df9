package access

import (
	"strings"

	"s3gateway/internal/policy"
	"s3gateway/meta"
)

// Request is one action by one user, on the real bucket.
type Request struct {
	// User is empty for an anonymous request.
	User meta.UserID
	// Action is in its plain form, such as s3:GetObject. Decide knows when S3 wants
	// s3:GetObjectVersion in its place.
	Action policy.Action
	// Key is empty for an action on the bucket.
	Key meta.Key
	// VersionID is the id that the request names, if it names one.
	VersionID meta.VersionID
	// View is the snapshot or moment through which the request looks, if any.
	View meta.View
	// Version is the existing version that the action is on, if it is on one.
	Version *meta.Version
	// Prefix, if set, is s3:prefix for a listing that the request only implies.
	Prefix *meta.Key
	// Context has the condition keys that do not follow from the fields above.
	Context policy.Context
	// Conditional, if set, is made true when the decision looks at any condition key. It
	// may then differ for another request of the same user, or at another time.
	Conditional *bool
}

// Decision is the answer to a Request.
type Decision struct {
	// Effect is policy.Allow, policy.Deny if the policy forbids the request, or else
	// policy.Unmentioned.
	Effect policy.Effect
	// Action is the one that the effect is about.
	Action policy.Action
}

// DeniedError says why a caller may not do something. Nothing was changed.
type DeniedError struct{ Reason string }

func (e *DeniedError) Error() string { return e.Reason }

// Err returns a DeniedError unless the request is allowed.
func (d Decision) Err() error {
	switch d.Effect {
	case policy.Allow:
		return nil
	case policy.Deny:
		return &DeniedError{"the bucket's policy denies " + string(d.Action)}
	default:
		return &DeniedError{"nothing grants " + string(d.Action)}
	}
}

// Decide is the one function behind every way to a bucket or an object: S3, a view, the
// source of a copy, a command and the console.
func (b Bucket) Decide(r Request) Decision {
	if r.View.Past() {
		return b.decideInView(r)
	}
	if r.VersionID != "" {
		return b.decideAs(versionForm(r.Action), r)
	}
	return b.decideAs(r.Action, r)
}

// decideInView treats a view as what it is, a way to versions.
func (b Bucket) decideInView(r Request) Decision {
	if r.Version != nil {
		r.VersionID = r.Version.ID()
	}
	action := versionForm(r.Action)
	if r.Action == "s3:ListBucket" {
		action = "s3:ListBucketVersions"
	}
	// A view is read by name alone, and can show the present. So a Deny of reading by name holds.
	if action != r.Action {
		plain := b.decideAs(r.Action, r)
		if plain.Effect == policy.Deny {
			return plain
		}
	}
	decision := b.decideAs(action, r)
	if decision.Effect == policy.Deny || r.Key == "" || r.View.Snapshot != 0 {
		return decision
	}
	// The owner has published a snapshot. A time is anyone's guess, and finds versions
	// whose ids only a listing would tell.
	listing := b.decideAs("s3:ListBucketVersions", r.listing())
	if listing.Effect != policy.Allow {
		return listing
	}
	return decision
}

// DecideMissing is Decide for a key or version that turned out not to exist. Only those
// who may list the bucket are told so.
func (b Bucket) DecideMissing(r Request) Decision {
	decision := b.Decide(r)
	if decision.Effect != policy.Deny && b.Decide(r.listing()).Effect == policy.Allow {
		return Decision{policy.Allow, decision.Action}
	}
	// The refusal must read as it would if the key existed.
	if decision.Effect == policy.Allow {
		decision.Effect = policy.Unmentioned
	}
	return decision
}

// listing returns the request to list the key that r is about.
func (r Request) listing() Request {
	return Request{User: r.User, Action: "s3:ListBucket", View: r.View, Prefix: new(r.Key), Context: r.Context, Conditional: r.Conditional}
}

func (b Bucket) decideAs(action policy.Action, r Request) Decision {
	r.Action = action
	return Decision{b.weigh(r), action}
}

// versionForm returns an action in the form that S3 has for a named version.
func versionForm(action policy.Action) policy.Action {
	switch action {
	case "s3:GetObject", "s3:GetObjectAttributes", "s3:DeleteObject",
		"s3:GetObjectAcl", "s3:PutObjectAcl", "s3:GetObjectTagging", "s3:PutObjectTagging", "s3:DeleteObjectTagging":
		return policy.Action(strings.Replace(string(action), "Object", "ObjectVersion", 1))
	}
	return action
}

// Values implements policy.Context. The keys about what is acted on are answered here,
// so that they are the same by every way to it.
func (r Request) Values(key policy.Key) ([]string, bool) {
	if r.Conditional != nil {
		*r.Conditional = true
	}
	tag, isTag := strings.CutPrefix(string(key), string(policy.KeyExistingObjectTag))
	switch {
	case isTag && r.Version == nil:
		return nil, false
	case isTag:
		return TagValues(r.Version.Tags, tag)
	case key == policy.KeyVersionID:
		return []string{string(r.VersionID)}, r.VersionID != ""
	case r.Prefix != nil && key == policy.KeyPrefix:
		return []string{string(*r.Prefix)}, true
	case r.Prefix != nil && (key == policy.KeyDelimiter || key == policy.KeyMaxKeys), r.Context == nil:
		return nil, false
	}
	return r.Context.Values(key)
}

// TagValues returns the value of a tag as that of a condition key.
func TagValues(tags meta.Tags, name string) ([]string, bool) {
	for _, tag := range tags {
		if tag.Key == name {
			return []string{tag.Value}, true
		}
	}
	return nil, false
}

// TagNames returns the value of s3:RequestObjectTagKeys.
func TagNames(tags meta.Tags) (names []string, present bool) {
	for _, tag := range tags {
		names = append(names, tag.Key)
	}
	return names, names != nil
}
