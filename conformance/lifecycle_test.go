package conformance

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func (b *bucket) setRules(t *testing.T, rules ...types.LifecycleRule) error {
	_, err := b.PutBucketLifecycleConfiguration(t.Context(), &s3.PutBucketLifecycleConfigurationInput{
		Bucket: &b.name, LifecycleConfiguration: &types.BucketLifecycleConfiguration{Rules: rules},
	})
	return err
}

func (b *bucket) rules(t *testing.T) (*s3.GetBucketLifecycleConfigurationOutput, error) {
	return b.GetBucketLifecycleConfiguration(t.Context(), &s3.GetBucketLifecycleConfigurationInput{Bucket: &b.name})
}

// asJSON lets values of the SDK's types, which have unexported fields, be compared.
func asJSON[T any](t *testing.T, v T) string {
	t.Helper()
	text, err := json.MarshalIndent(v, "", " ")
	noError(t, err)
	return string(text)
}

func tidyRule() types.LifecycleRule {
	return types.LifecycleRule{
		ID: new("tidy up"), Status: types.ExpirationStatusEnabled, Filter: &types.LifecycleRuleFilter{Prefix: new("tmp/")},
		Expiration:                     &types.LifecycleExpiration{Days: new(int32(3))},
		AbortIncompleteMultipartUpload: &types.AbortIncompleteMultipartUpload{DaysAfterInitiation: new(int32(7))},
	}
}

func TestRulesComeBackAsGiven(t *testing.T) {
	rules := []types.LifecycleRule{tidyRule(), {
		ID: new("archive"), Status: types.ExpirationStatusDisabled,
		Filter: &types.LifecycleRuleFilter{And: &types.LifecycleRuleAndOperator{
			Prefix: new(""), Tags: tagSet("a=1", "b=2"), ObjectSizeGreaterThan: new(int64(0)),
		}},
		Transitions:                  []types.Transition{{Date: new(time.Date(2040, 1, 1, 0, 0, 0, 0, time.UTC)), StorageClass: "GLACIER"}},
		NoncurrentVersionTransitions: []types.NoncurrentVersionTransition{{NoncurrentDays: new(int32(30)), StorageClass: "STANDARD_IA"}},
		NoncurrentVersionExpiration:  &types.NoncurrentVersionExpiration{NoncurrentDays: new(int32(90)), NewerNoncurrentVersions: new(int32(2))},
	}}
	inBucket(t, func(t *testing.T, b *bucket) {
		noError(t, b.setRules(t, rules...))
		wantError(t, b.setRules(t, rules[0], rules[0]), "InvalidArgument")
		out, err := b.rules(t)
		noError(t, err)
		equal(t, "rules", asJSON(t, out.Rules), asJSON(t, rules))
		equal(t, "least size", out.TransitionDefaultMinimumObjectSize, types.TransitionDefaultMinimumObjectSizeAllStorageClasses128k)

		_, err = b.DeleteBucketLifecycle(t.Context(), &s3.DeleteBucketLifecycleInput{Bucket: &b.name})
		noError(t, err)
		_, err = b.rules(t)
		wantError(t, err, "NoSuchLifecycleConfiguration")
	})
}

func TestExpirationAndAbortHeaders(t *testing.T) {
	midnightAfter := func(t time.Time, days int) time.Time { return t.Truncate(24*time.Hour).AddDate(0, 0, days+1) }
	inBucket(t, func(t *testing.T, b *bucket) {
		noError(t, b.setRules(t, tidyRule()))
		put, err := b.PutObject(t.Context(), b.putInput("tmp/k", "content"))
		noError(t, err)
		head := b.head(t, "tmp/k")
		want := `expiry-date="` + midnightAfter(*head.LastModified, 3).Format(http.TimeFormat) + `", rule-id="tidy%20up"`
		equal(t, "expiration", []string{value(put.Expiration), value(head.Expiration)}, []string{want, want})
		b.put(t, "kept", "content")
		equal(t, "expiration outside the filter", b.head(t, "kept").Expiration, nil)

		created, err := b.CreateMultipartUpload(t.Context(), &s3.CreateMultipartUploadInput{Bucket: &b.name, Key: new("tmp/parts")})
		noError(t, err)
		uploads, err := b.ListMultipartUploads(t.Context(), &s3.ListMultipartUploadsInput{Bucket: &b.name})
		noError(t, err)
		equal(t, "abort date", value(created.AbortDate), midnightAfter(*first(t, uploads.Uploads).Initiated, 7))
	})
}

// The gateway's choice: every class can be read at once.
func TestArchivedObjectIsAlwaysRestored(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		restore := func(key string) error {
			_, err := b.RestoreObject(t.Context(), &s3.RestoreObjectInput{Bucket: &b.name, Key: &key, RestoreRequest: &types.RestoreRequest{Days: new(int32(1))}})
			return err
		}
		in := b.putInput("cold", "content")
		in.StorageClass = types.StorageClassDeepArchive
		_, err := b.PutObject(t.Context(), in)
		noError(t, err)
		b.wantContent(t, "cold", "content")
		noError(t, restore("cold"))
		equal(t, "restore", value(b.head(t, "cold").Restore), `ongoing-request="false", expiry-date="Wed, 01 Jan 2200 00:00:00 GMT"`)
		b.put(t, "warm", "content")
		wantError(t, restore("warm"), "InvalidObjectState")
	})
}
