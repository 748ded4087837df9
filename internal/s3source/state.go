package s3source

import (
	"cmp"
	"context"
	"net/http"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/meta"
)

// State is what can change of a version.
type State struct {
	// Lock has the parts that could be read.
	Lock meta.Lock
	// Tags count only if TagsKnown.
	Tags      meta.Tags
	TagsKnown bool
}

// State reads a version's lock and tags, and no content. With an error it still returns
// the parts that it could read, so that hidden tags keep no legal hold from being copied.
func (s *Source) State(ctx context.Context, e meta.SourceEntry) (State, error) {
	return withVersionID(s, e, func(e meta.SourceEntry) (State, error) { return s.state(ctx, e) })
}

func (s *Source) state(ctx context.Context, e meta.SourceEntry) (state State, err error) {
	// Tags come first. An error about them has a body, which tells an expired key from a
	// bad request, and the HEAD then shows that they were still those of this version.
	tagging, tagsErr := s.client.GetObjectTagging(ctx, &s3.GetObjectTaggingInput{Bucket: &s.config.Bucket, Key: optional(e.Key), VersionId: s.versionOf(e)})
	if tagsErr != nil && s.judge(tagsErr).Kind != Refused {
		return state, s.judge(tagsErr)
	}
	head, err := s.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &s.config.Bucket, Key: optional(e.Key), VersionId: s.versionOf(e)})
	if err != nil {
		return state, s.judge(err)
	}
	if err := s.checkIdentity(e, meta.VersionID(aws.ToString(head.VersionId)), aws.ToString(head.ETag)); err != nil {
		return state, err
	}
	switch {
	case tagsErr == nil:
		state.Tags, state.TagsKnown = tagsOf(tagging.TagSet), true
	case s.judge(tagsErr).code == "NoSuchTagSet":
		state.TagsKnown = true
	}
	state.Lock, err = s.lock(ctx, e, headerOf(head.ResultMetadata))
	return state, cmp.Or(err, s.unlessUnset(tagsErr, "tags"))
}

// Deleted reports whether the source says in so many words that it does not have a version
// or delete marker. A listing alone is too weak a reason to destroy a copy.
func (s *Source) Deleted(ctx context.Context, key meta.Key, id meta.VersionID) (bool, error) {
	return withVersionID(s, meta.SourceEntry{Key: key, ID: id}, func(e meta.SourceEntry) (bool, error) {
		// A HEAD could not tell a missing key from a missing bucket, or from a proxy's own 404.
		out, err := s.client.GetObject(ctx, &s3.GetObjectInput{Bucket: &s.config.Bucket, Key: optional(key), VersionId: s.versionOf(e), Range: new("bytes=0-0")})
		if err == nil {
			_ = out.Body.Close() // Nothing was written.
			return false, nil
		}
		switch refusal := s.judge(err); {
		case refusal.code == "NoSuchKey" || refusal.code == "NoSuchVersion":
			// Some servers answer so for a delete marker that they have.
			return s.config.CurrentOnly || errorHeader(err).Get("X-Amz-Delete-Marker") != "true", nil
		case refusal.status == http.StatusMethodNotAllowed, refusal.status == http.StatusRequestedRangeNotSatisfiable,
			refusal.Reason == meta.ReasonArchived, refusal.Reason == meta.ReasonCustomerKey:
			return false, nil
		default:
			return false, refusal
		}
	})
}
