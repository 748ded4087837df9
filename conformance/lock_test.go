package conformance

import (
	"net/http"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// Compliance mode would outlast the test's bucket, so it is tested on an injected
// clock, in package lifecycle.
func TestGovernanceAndLegalHold(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		_, err := b.PutObjectLockConfiguration(t.Context(), &s3.PutObjectLockConfigurationInput{Bucket: &b.name, ObjectLockConfiguration: &types.ObjectLockConfiguration{
			ObjectLockEnabled: types.ObjectLockEnabledEnabled,
			Rule:              &types.ObjectLockRule{DefaultRetention: &types.DefaultRetention{Mode: types.ObjectLockRetentionModeGovernance, Days: new(int32(2))}},
		}})
		noError(t, err)
		version := b.put(t, "k", "content")
		head := b.head(t, "k")
		equal(t, "days of retention", value(head.ObjectLockRetainUntilDate).Sub(value(head.LastModified)).Round(time.Hour), 48*time.Hour)

		retain := func(change time.Duration) error {
			_, err := b.PutObjectRetention(t.Context(), &s3.PutObjectRetentionInput{Bucket: &b.name, Key: new("k"), Retention: &types.ObjectLockRetention{
				Mode: types.ObjectLockRetentionModeGovernance, RetainUntilDate: new(head.ObjectLockRetainUntilDate.Add(change)),
			}})
			return err
		}
		hold := func(status types.ObjectLockLegalHoldStatus) {
			_, err := b.PutObjectLegalHold(t.Context(), &s3.PutObjectLegalHoldInput{Bucket: &b.name, Key: new("k"), LegalHold: &types.ObjectLockLegalHold{Status: status}})
			noError(t, err)
		}
		remove := func(bypass string) reply {
			return b.do(t, request{method: http.MethodDelete, key: "k", query: "versionId=" + version, header: headers{"X-Amz-Bypass-Governance-Retention": bypass}})
		}
		wantError(t, retain(-time.Hour), "AccessDenied")
		noError(t, retain(time.Hour))
		_, err = b.PutBucketVersioning(t.Context(), &s3.PutBucketVersioningInput{
			Bucket: &b.name, VersioningConfiguration: &types.VersioningConfiguration{Status: types.BucketVersioningStatusSuspended},
		})
		wantError(t, err, "InvalidBucketState")
		remove("false").wantError(t, "AccessDenied")
		hold(types.ObjectLockLegalHoldStatusOn)
		remove("true").wantError(t, "AccessDenied")
		hold(types.ObjectLockLegalHoldStatusOff)
		remove("true").wantStatus(t, http.StatusNoContent)
		b.wantHistory(t)
	})
}

func TestLockNeedsABucketWithLock(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		source := b.put(t, "source", "content")
		for _, r := range b.objectStarts(headers{"X-Amz-Object-Lock-Legal-Hold": "ON"}) {
			b.do(t, r).wantError(t, "InvalidRequest")
		}
		b.wantHistory(t, versionEntry("source", source).latest())
	})
}
