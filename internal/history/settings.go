package history

import (
	"context"

	"s3gateway/meta"
)

// Settings is a bucket's settings for history.
type Settings struct {
	Bucket        meta.BucketName `json:"bucket"`
	SkipUnchanged bool            `json:"skip_unchanged"`
}

// BucketName returns the bucket that the settings are for.
func (s Settings) BucketName() meta.BucketName { return s.Bucket }

// Configure stores a bucket's settings.
func (s *Service) Configure(ctx context.Context, settings Settings) (Settings, error) {
	bucket, err := s.engine.Bucket(ctx, settings.Bucket)
	if err != nil {
		return settings, err
	}
	return settings, s.engine.SetSkipUnchanged(ctx, bucket, settings.SkipUnchanged)
}
