package bench

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

func openVersioned(b *testing.B, interval int) (*engine.Engine, meta.Bucket) {
	e := openEngine(b, b.TempDir(), layout.Compressed, func(o *engine.Options) { o.DefaultVersioning, o.FullCopyInterval = true, interval })
	b.Cleanup(func() { must(b, e.Close()) })
	bucket, err := e.CreateBucket(b.Context(), bucketName, "root", engine.BucketOptions{})
	must(b, err)
	return e, bucket
}

// BenchmarkDeltas stores each folder of HISTORY_CORPUS as the versions of one key.
func BenchmarkDeltas(b *testing.B) {
	corpus := os.Getenv("HISTORY_CORPUS")
	folders, err := os.ReadDir(corpus)
	if err != nil {
		b.Skip("HISTORY_CORPUS must name a directory with a folder of versions for each history")
	}
	for _, folder := range folders {
		for _, interval := range []int{engine.DefaultFullCopyInterval, 100} {
			b.Run(fmt.Sprint(folder.Name(), "/", interval), func(b *testing.B) {
				e, bucket := openVersioned(b, interval)
				files, err := filepath.Glob(filepath.Join(corpus, folder.Name(), "*"))
				must(b, err)
				var refs []engine.Ref
				var total int64
				for _, file := range files {
					content, err := os.ReadFile(file)
					must(b, err)
					v, err := e.Put(b.Context(), engine.Destination{Bucket: bucket, Key: "k"}, meta.Attributes{}, engine.Payload{Body: bytes.NewReader(content), Size: int64(len(content))})
					must(b, err)
					refs, total = append(refs, engine.Ref{Bucket: bucket, Key: "k", Version: v.ID()}), total+v.Size
				}
				began := time.Now()
				compacted, err := e.Compact(b.Context())
				must(b, err)
				b.ReportMetric(float64(total>>20)/time.Since(began).Seconds(), "packed-MiB/s")
				b.ReportMetric(float64(compacted.After)/1e6, "MB")
				b.ReportMetric(100*float64(compacted.After)/float64(total), "%-of-copies")
				var ratios []float64
				for range 21 {
					ratios = append(ratios, readSeconds(b, e, refs[0])/readSeconds(b, e, refs[len(refs)-1]))
				}
				b.ReportMetric(median(ratios), "deepest-x-whole")
			})
		}
	}
}

func readSeconds(b *testing.B, e *engine.Engine, ref engine.Ref) float64 {
	began := time.Now()
	o, err := e.Open(b.Context(), ref, engine.Needs{Content: true})
	must(b, err)
	defer o.Close()
	content, err := o.Read(b.Context(), 0, o.Size)
	must(b, err)
	_, err = content.WriteTo(io.Discard)
	must(b, err)
	must(b, content.Close())
	return time.Since(began).Seconds()
}

func BenchmarkPublish(b *testing.B) {
	var medians []float64
	for _, keys := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint(keys), func(b *testing.B) {
			a := newAging(b, meta.VersioningEnabled)
			a.write(b, keys, keyName, nil)
			must(b, a.Index().Compact(b.Context()))
			var seconds []float64
			for range 101 {
				began := time.Now()
				_, err := a.Publish(b.Context(), a.bucket, "", "")
				must(b, err)
				seconds = append(seconds, time.Since(began).Seconds())
			}
			medians = append(medians, median(seconds))
			b.ReportMetric(1000*median(seconds), "ms/publish")
			b.ReportMetric(median(seconds)/medians[0], "x-first")
		})
	}
}
