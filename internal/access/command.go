package access

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"s3gateway/internal/policy"
	"s3gateway/meta"
)

// Rights is what the caller of a command may do in one bucket. Each method puts to Decide
// the S3 requests that would have the command's effect, and returns a DeniedError if one
// of them would be refused.
type Rights struct {
	bucket Bucket
	// caller is nil for the server's own work.
	caller *Caller
	now    time.Time
}

// RightsIn returns the rights of a context's caller, by the bucket's settings as r has them.
func RightsIn(ctx context.Context, r meta.Reader, bucket meta.Bucket, now time.Time) (Rights, error) {
	settings, _, err := meta.GetSetting[Settings](r, bucket.ID, meta.AccessSetting)
	return Rights{Bucket{bucket, settings}, CallerOf(ctx), now}, err
}

// IsDenied reports whether err is a DeniedError.
func IsDenied(err error) bool {
	_, denied := errors.AsType[*DeniedError](err)
	return denied
}

// arguments is the condition keys that the headers of an S3 request would give.
type arguments struct {
	values map[policy.Key]string
	tags   meta.Tags
}

// commandContext implements policy.Context for a request that a command stands for.
type commandContext struct {
	arguments
	caller *Caller
	now    time.Time
}

func (c commandContext) Values(key policy.Key) ([]string, bool) {
	tag, isTag := strings.CutPrefix(string(key), string(policy.KeyRequestObjectTag))
	switch {
	case isTag:
		return TagValues(c.tags, tag)
	case key == policy.KeyRequestObjectTagKeys:
		return TagNames(c.tags)
	case key == policy.KeyObjectCreationOperation:
		// Only the steps of a multipart upload are not.
		return []string{"true"}, true
	}
	value, aboutCaller := c.caller.Value(key, c.now)
	if !aboutCaller {
		value = c.values[key]
	}
	return []string{value}, value != ""
}

func (g Rights) check(r Request, given arguments) error {
	return g.checkWith(g.bucket.Decide, r, given)
}

func (g Rights) checkWith(decide func(Request) Decision, r Request, given arguments) error {
	if g.caller == nil {
		return nil
	}
	r.User, r.Context = g.caller.User, commandContext{given, g.caller, g.now}
	err := decide(r).Err()
	if err != nil && r.Key != "" {
		return fmt.Errorf("%w on %q", err, r.Key)
	}
	return err
}

// OnBucket checks an action on the bucket itself.
func (g Rights) OnBucket(action policy.Action) error {
	return g.check(Request{Action: action}, arguments{})
}

// List checks the right to know the versions of the keys with a prefix.
func (g Rights) List(prefix meta.Key) error {
	return g.check(Request{Action: "s3:ListBucketVersions", Prefix: &prefix}, arguments{})
}

// Target is how a command came to a version: as the current one, by its id, or through a view.
type Target struct {
	Key       meta.Key
	VersionID meta.VersionID
	View      meta.View
}

func (t Target) request(action policy.Action, v *meta.Version) Request {
	return Request{Action: action, Key: t.Key, VersionID: t.VersionID, View: t.View, Version: v}
}

// Read checks the right to a version's content, headers and tags. With nil, it checks the
// right to be told that there is no such version.
func (g Rights) Read(t Target, v *meta.Version) error {
	if v == nil {
		return g.checkWith(g.bucket.DecideMissing, t.request("s3:GetObject", nil), arguments{})
	}
	err := g.check(t.request("s3:GetObject", v), arguments{})
	if err != nil || len(v.Tags) == 0 {
		return err
	}
	return g.ReadTags(t, v)
}

// ReadTags checks the right to a version's tags.
func (g Rights) ReadTags(t Target, v *meta.Version) error {
	return g.check(t.request("s3:GetObjectTagging", v), arguments{})
}

// Delete checks the right to remove a version or delete marker, or with no id to add a marker.
func (g Rights) Delete(key meta.Key, id meta.VersionID) error {
	return g.check(Request{Action: "s3:DeleteObject", Key: key, VersionID: id}, arguments{})
}

// Hold checks the right to keep a version from removal, which in S3 is a legal hold.
func (g Rights) Hold(t Target, v *meta.Version) error {
	return g.setHold(t, v, meta.HoldOn)
}

// Release checks the right to end a hold. Rules and tiers may then remove the version at once.
func (g Rights) Release(t Target, v *meta.Version) error {
	if err := g.setHold(t, v, meta.HoldOff); err != nil {
		return err
	}
	return g.check(Request{Action: "s3:DeleteObjectVersion", Key: t.Key, VersionID: t.VersionID}, arguments{})
}

func (g Rights) setHold(t Target, v *meta.Version, hold meta.LegalHold) error {
	return g.check(t.request("s3:PutObjectLegalHold", v), holdArguments(hold))
}

func holdArguments(hold meta.LegalHold) arguments {
	return arguments{values: map[policy.Key]string{policy.KeyObjectLockLegalHold: string(hold)}}
}

// AllUnder is the target of what applies to all keys with a prefix without visiting them, as
// a snapshot does. A statement applies to it if its resource covers the whole prefix.
func AllUnder(prefix meta.Key) Target { return Target{Key: prefix + "*"} }
