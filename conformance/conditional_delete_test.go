package conformance

import (
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func TestConditionalDelete(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		for key, tc := range map[string]struct {
			state   keyState
			ifMatch string
			want    errorCode
		}{
			"match":       {keyPresent, etagOf("old"), ""},
			"match any":   {keyPresent, "*", ""},
			"match other": {keyPresent, etagOf("other"), "PreconditionFailed"},
			// The rest is the gateway's choice.
			"absent":              {keyAbsent, etagOf("old"), "NoSuchKey"},
			"absent, any":         {keyAbsent, "*", "NoSuchKey"},
			"under a marker":      {keyDeleted, etagOf("old"), "PreconditionFailed"},
			"under a marker, any": {keyDeleted, "*", "PreconditionFailed"},
		} {
			t.Run(key, func(t *testing.T) {
				b.arrange(t, key, tc.state)
				before := b.listVersions(t, "").entries
				in := b.deleteInput(key, current)
				in.IfMatch = &tc.ifMatch
				_, err := b.DeleteObject(t.Context(), in)
				wantOutcome(t, err, tc.want)
				if tc.want == "" {
					b.wantAbsent(t, key)
				} else {
					b.wantHistory(t, before...)
				}
			})
		}
	})
}

// The gateway's choice: the condition applies to the version that is named.
func TestConditionalDeleteOfAVersion(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		older, newer := b.put(t, "k", "old"), b.put(t, "k", "new")
		in := b.deleteInput("k", older)
		in.IfMatch = new(etagOf("new"))
		_, err := b.DeleteObject(t.Context(), in)
		wantError(t, err, "PreconditionFailed")
		b.wantVersion(t, "k", older, "old")

		in.IfMatch = new(etagOf("old"))
		_, err = b.DeleteObject(t.Context(), in)
		noError(t, err)
		b.wantHistory(t, versionEntry("k", newer).latest())
	})
}

// The gateway's choice: S3 has these conditions in directory buckets only.
func TestDeleteIfSizeAndTimeMatch(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		modified := value(b.head(t, "k").LastModified)
		deleteIf := func(size int64, at time.Time) error {
			in := b.deleteInput("k", current)
			in.IfMatchSize, in.IfMatchLastModifiedTime = &size, &at
			_, err := b.DeleteObject(t.Context(), in)
			return err
		}
		wantError(t, deleteIf(4, modified), "PreconditionFailed")
		wantError(t, deleteIf(3, modified.Add(-time.Second)), "PreconditionFailed")
		b.wantContent(t, "k", "old")

		noError(t, deleteIf(3, modified))
		b.wantAbsent(t, "k")
		noError(t, deleteIf(3, modified))
	})
}

func TestConditionalDeleteObjects(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "match", "other")
		out := b.deleteObjects(t, &types.Delete{Quiet: new(true), Objects: []types.ObjectIdentifier{
			{Key: new("other"), ETag: new(etagOf("match"))},
			{Key: new("match"), ETag: new(etagOf("match"))},
		}})
		failures := mapped(out.Errors, func(e types.Error) string { return value(e.Key) + " " + value(e.Code) })
		equal(t, "errors, which quiet mode keeps", failures, []string{"other PreconditionFailed"})
		equal(t, "keys", b.keys(t), []string{"other"})
	})
}
