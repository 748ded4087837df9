package bench

import (
	"bytes"
	"fmt"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/retention"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// aging is a store whose clock can be put forward, with rules that expire all
// objects after 1000 days, and those tagged "soon" after one.
type aging struct {
	*engine.Engine
	service *lifecycle.Service
	bucket  meta.Bucket
	ahead   atomic.Int64
}

func newAging(b *testing.B, versioning meta.Versioning) *aging {
	a := new(aging)
	a.Engine = openEngine(b, b.TempDir(), layout.Plain, func(o *engine.Options) {
		o.DefaultVersioning = versioning == meta.VersioningEnabled
		o.Now = func() time.Time { return time.Now().Add(time.Duration(a.ahead.Load())) }
	})
	b.Cleanup(func() { must(b, a.Close()) })
	a.service = lifecycle.New(lifecycle.Options{Engine: a.Engine, Log: slog.New(slog.DiscardHandler)})
	rules, err := retention.ParseFile([]byte(`{"Rules": [
		{"Status": "Enabled", "Filter": {}, "Expiration": {"Days": 1000}, "NoncurrentVersionExpiration": {"NoncurrentDays": 1}},
		{"Status": "Enabled", "Filter": {"Tag": {"Key": "soon"}}, "Expiration": {"Days": 1}}]}`))
	must(b, err)
	a.bucket, err = a.CreateBucket(b.Context(), bucketName, "root", engine.BucketOptions{})
	must(b, err)
	must(b, a.SetRules(b.Context(), a.bucket, rules))
	a.expire(b, 0)
	return a
}

func (a *aging) write(b *testing.B, n int, key func(int) meta.Key, tags meta.Tags) {
	inParallel(b, n, func(i int) error {
		_, err := a.Put(b.Context(), engine.Destination{Bucket: a.bucket, Key: key(i)}, meta.Attributes{Tags: tags},
			engine.Payload{Body: bytes.NewReader(make([]byte, 64)), Size: 64})
		return err
	})
}

// expire lets three days pass, and returns the seconds that the pass takes.
func (a *aging) expire(b *testing.B, want int) float64 {
	a.ahead.Add(int64(72 * time.Hour))
	began := time.Now()
	done, err := a.service.Run(b.Context(), engine.Path{})
	if must(b, err); done.Removed.Count != int64(want) {
		b.Fatalf("removed %d versions, want %d", done.Removed.Count, want)
	}
	return time.Since(began).Seconds()
}

// BenchmarkLifecyclePass times a pass with 1,000 due objects spread among others.
// It gives the median of five.
func BenchmarkLifecyclePass(b *testing.B) {
	var medians []float64
	for _, objects := range []int{10_000, 1_000_000} {
		b.Run(fmt.Sprint(objects), func(b *testing.B) {
			a := newAging(b, meta.Unversioned)
			a.write(b, objects-1000, keyName, nil)
			var seconds []float64
			for range 5 {
				a.write(b, 1000, func(i int) meta.Key { return keyName(i*objects/1000) + "-due" }, meta.Tags{{Key: "soon"}})
				// What is due was written long ago, and is not in memory any more.
				must(b, a.Index().Compact(b.Context()))
				seconds = append(seconds, a.expire(b, 1000))
			}
			medians = append(medians, median(seconds))
			b.ReportMetric(1000*median(seconds), "ms/pass")
			b.ReportMetric(median(seconds)/medians[0], "x-first")
		})
	}
}

// BenchmarkExpiry removes 100,000 versions: one of each key, or ten.
func BenchmarkExpiry(b *testing.B) {
	const versions = 100_000
	b.Run("current", func(b *testing.B) {
		a := newAging(b, meta.Unversioned)
		a.write(b, versions, keyName, meta.Tags{{Key: "soon"}})
		b.ReportMetric(versions/a.expire(b, versions), "versions/s")
	})
	b.Run("noncurrent", func(b *testing.B) {
		a := newAging(b, meta.VersioningEnabled)
		a.write(b, versions*11/10, func(i int) meta.Key { return keyName(i % (versions / 10)) }, nil)
		b.ReportMetric(versions/a.expire(b, versions), "versions/s")
	})
}

// BenchmarkLifecycleDelay gives the longest of ten waits, on an idle server, from
// when an object is due until it is gone.
func BenchmarkLifecycleDelay(b *testing.B) {
	const day = 330 * time.Millisecond
	_, client := startServer(b, "--data", b.TempDir(), "--debug-day-length", day.String())
	bucket, key := new(bucketName), new("k")
	_, err := client.CreateBucket(b.Context(), &s3.CreateBucketInput{Bucket: bucket})
	must(b, err)
	_, err = client.PutBucketLifecycleConfiguration(b.Context(), &s3.PutBucketLifecycleConfigurationInput{
		Bucket: bucket, LifecycleConfiguration: &types.BucketLifecycleConfiguration{Rules: []types.LifecycleRule{
			{Status: types.ExpirationStatusEnabled, Filter: &types.LifecycleRuleFilter{}, Expiration: &types.LifecycleExpiration{Days: new(int32(1))}},
		}},
	})
	must(b, err)
	var longest time.Duration
	for i := range 10 {
		time.Sleep(time.Duration(i) * 50 * time.Millisecond)
		due := time.Now().Add(day)
		_, err := client.PutObject(b.Context(), &s3.PutObjectInput{Bucket: bucket, Key: key})
		must(b, err)
		for ; err == nil && time.Since(due) < time.Minute; time.Sleep(10 * time.Millisecond) {
			_, err = client.HeadObject(b.Context(), &s3.HeadObjectInput{Bucket: bucket, Key: key})
		}
		longest = max(longest, time.Since(due))
	}
	b.ReportMetric(longest.Seconds(), "longest-s")
}
