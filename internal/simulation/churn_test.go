package simulation

import (
	"context"
	"errors"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	past "s3gateway/internal/history"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

const churnBucket = "churn"

// newChurn makes a bucket whose rules keep the cleaners busy. Only the check judges it.
func newChurn(store *enginetest.Store) {
	rules, err := retention.ParseFile([]byte(`{"Rules": [{"Status": "Enabled", "Filter": {}, "Expiration": {"Days": 2},
		"NoncurrentVersionExpiration": {"NoncurrentDays": 1}, "Transitions": [{"Days": 1, "StorageClass": "GLACIER_IR"}]}]}`))
	store.Must(errors.Join(err, store.SetRules(context.Background(), store.NewBucket(churnBucket, meta.VersioningEnabled), rules)))
}

func (o *operator) churn(ctx context.Context) error {
	bucket, err := o.store.Bucket(ctx, churnBucket)
	if err != nil {
		return err
	}
	if o.oneIn(6) {
		_, err = past.New(o.engine).StartRestore(ctx, past.RestoreRequest{Path: engine.Path{Bucket: churnBucket}, At: o.store.Now().Add(-30 * time.Hour)})
	} else {
		_, err = o.store.TryWrite(bucket, o.key(), o.contentOf(5000).data)
	}
	return err
}
