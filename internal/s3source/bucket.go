package s3source

import (
	"bytes"
	"cmp"
	"context"
	"errors"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/internal/cors"
	"s3gateway/meta"
)

// Bucket is what a source is like, and its settings.
type Bucket struct {
	Region      string
	CurrentOnly bool
	Versioning  meta.Versioning
	Lock        meta.LockSetting
	Encrypts    bool
	Tags        meta.Tags
	CORS        *cors.Config
	Review      meta.ImportReview
	// LockRefusal is why it is not known whether the bucket has Object Lock, or nil.
	LockRefusal *Error
	// Notices says what could not be read or kept.
	Notices []string
}

// Inspect makes sure that a source can be listed, and reads its settings.
func Inspect(ctx context.Context, config Config) (b Bucket, err error) {
	if config.Region == "" {
		config.Region = findRegion(ctx, config)
	}
	s := Open(config)
	defer s.Close()
	b.Region = config.Region
	_, err = s.List(ctx, meta.SourceMarker{}, 1)
	// Being denied is no reason to fall back: the history is there, and would be lost.
	if e, ok := errors.AsType[*Error](err); ok && e.notOffered() {
		b.CurrentOnly, s.config.CurrentOnly = true, true
		b.Notices = append(b.Notices, "the source does not offer ListObjectVersions, so only its current objects are copied")
		_, err = s.List(ctx, meta.SourceMarker{}, 1)
	}
	if err != nil {
		return b, err
	}
	for _, setting := range []struct {
		name string
		read func(context.Context, *Bucket) error
	}{
		{"versioning", s.readVersioning}, {"Object Lock", s.readLock}, {"default encryption", s.readEncryption},
		{"tags", s.readTags}, {"CORS rules", s.readCORS}, {"lifecycle rules", s.readLifecycle}, {"policy", s.readPolicy},
	} {
		if err := setting.read(ctx, &b); err != nil {
			switch e := s.judge(err); {
			case e.Kind != Refused:
				return b, e
			case e.Reason != meta.ReasonVanished && !e.unset():
				b.Notices = append(b.Notices, "the source's "+setting.name+" could not be taken over: "+e.Message)
			}
		}
	}
	return b, nil
}

// findRegion asks the source, which names a bucket's region even when it refuses.
func findRegion(ctx context.Context, config Config) string {
	s := Open(config)
	defer s.Close()
	out, err := s.client.HeadBucket(ctx, &s3.HeadBucketInput{Bucket: &config.Bucket})
	if err == nil {
		return cmp.Or(aws.ToString(out.BucketRegion), defaultRegion)
	}
	if region := errorHeader(err).Get("X-Amz-Bucket-Region"); region != "" {
		return region
	}
	// A server that takes HeadBucket in any region names its own only in refusing another call.
	_, err = s.client.GetBucketVersioning(ctx, &s3.GetBucketVersioningInput{Bucket: &config.Bucket}, func(o *s3.Options) { o.RetryMaxAttempts = 1 })
	return cmp.Or(errorHeader(err).Get("X-Amz-Bucket-Region"), defaultRegion)
}

func (s *Source) readVersioning(ctx context.Context, b *Bucket) error {
	out, err := s.client.GetBucketVersioning(ctx, &s3.GetBucketVersioningInput{Bucket: &s.config.Bucket})
	switch {
	case err != nil:
	case out.Status == types.BucketVersioningStatusEnabled:
		b.Versioning = meta.VersioningEnabled
	case out.Status == types.BucketVersioningStatusSuspended:
		b.Versioning = meta.VersioningSuspended
	}
	return err
}

func (s *Source) readLock(ctx context.Context, b *Bucket) error {
	out, err := s.client.GetObjectLockConfiguration(ctx, &s3.GetObjectLockConfigurationInput{Bucket: &s.config.Bucket})
	if err != nil {
		if e := s.judge(err); e.Reason != meta.ReasonVanished && !e.unset() {
			b.LockRefusal = e
		}
		return err
	}
	if out.ObjectLockConfiguration == nil {
		return nil
	}
	b.Lock.Enabled = out.ObjectLockConfiguration.ObjectLockEnabled == types.ObjectLockEnabledEnabled
	if rule := out.ObjectLockConfiguration.Rule; b.Lock.Enabled && rule != nil && rule.DefaultRetention != nil {
		d := rule.DefaultRetention
		if d.DefaultEventHold != nil {
			b.Notices = append(b.Notices, "the source's default event hold does not exist here, and is not copied")
		}
		if b.Lock.Mode, err = lockMode(string(d.Mode)); b.Lock.Mode != "" {
			b.Lock.Days, b.Lock.Years = int(aws.ToInt32(d.Days)), int(aws.ToInt32(d.Years))
		}
	}
	return err
}

func (s *Source) readEncryption(ctx context.Context, b *Bucket) error {
	out, err := s.client.GetBucketEncryption(ctx, &s3.GetBucketEncryptionInput{Bucket: &s.config.Bucket})
	if err == nil && out.ServerSideEncryptionConfiguration != nil {
		for _, rule := range out.ServerSideEncryptionConfiguration.Rules {
			b.Encrypts = b.Encrypts || rule.ApplyServerSideEncryptionByDefault != nil
		}
	}
	return err
}

func (s *Source) readTags(ctx context.Context, b *Bucket) error {
	out, err := s.client.GetBucketTagging(ctx, &s3.GetBucketTaggingInput{Bucket: &s.config.Bucket})
	if err == nil {
		b.Tags = tagsOf(out.TagSet)
	}
	return err
}

func tagsOf(set []types.Tag) (tags meta.Tags) {
	for _, tag := range set {
		tags = append(tags, meta.Tag{Key: aws.ToString(tag.Key), Value: aws.ToString(tag.Value)})
	}
	return tags
}

func (s *Source) readCORS(ctx context.Context, b *Bucket) (err error) {
	var body []byte
	if _, err := s.client.GetBucketCors(ctx, &s3.GetBucketCorsInput{Bucket: &s.config.Bucket}, keepBody(&body)); err != nil || isListing(body) {
		return err
	}
	if b.CORS, err = cors.Parse(body); err != nil {
		return refused(meta.ReasonUnsupported, err.Error())
	}
	return nil
}

func (s *Source) readLifecycle(ctx context.Context, b *Bucket) error {
	var body []byte
	_, err := s.client.GetBucketLifecycleConfiguration(ctx, &s3.GetBucketLifecycleConfigurationInput{Bucket: &s.config.Bucket}, keepBody(&body))
	if err == nil && !isListing(body) {
		b.Review.Lifecycle = string(body)
	}
	return err
}

func (s *Source) readPolicy(ctx context.Context, b *Bucket) error {
	var body []byte
	_, err := s.client.GetBucketPolicy(ctx, &s3.GetBucketPolicyInput{Bucket: &s.config.Bucket}, keepBody(&body))
	if err == nil && rootOf(body) == "Error" {
		return failing("the source answered with an error in place of the policy")
	} else if err == nil && !isListing(body) {
		b.Review.Policy = string(body)
	}
	return err
}

// isListing recognises the reply of a server that ignores a parameter it does not know.
func isListing(body []byte) bool {
	return bytes.Contains(body[:min(len(body), 200)], []byte("<ListBucketResult"))
}
