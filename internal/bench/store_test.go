package bench

import (
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/proctest"
	"s3gateway/meta"
)

const bucketName = "bench"

func keyName(i int) meta.Key { return meta.Key(fmt.Sprintf("key-%08d", i)) }

// source makes endless content from a seed.
type source func(seed int) io.Reader

func noise(seed int) io.Reader { return chaCha(seed) }

func chaCha(seed int) *rand.ChaCha8 {
	return rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)})
}

// logLines is endless text of the kind that compresses about four to one.
type logLines struct {
	rng  *rand.Rand
	line []byte
}

func text(seed int) io.Reader { return &logLines{rng: rand.New(chaCha(seed))} }

func (l *logLines) Read(p []byte) (int, error) {
	if len(l.line) == 0 {
		l.line = fmt.Appendf(nil, `{"time":"2030-01-02T03:%02d:%02dZ","level":"info","message":"request served","path":"/items/%d","status":200,"bytes":%d}`+"\n",
			l.rng.IntN(60), l.rng.IntN(60), l.rng.IntN(1e6), l.rng.IntN(1e5))
	}
	n := copy(p, l.line)
	l.line = l.line[n:]
	return n, nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func openEngine(b *testing.B, dir string, format layout.Format, changes ...func(*engine.Options)) *engine.Engine {
	b.Helper()
	opts := engine.Options{FS: vfs.Default, Dir: dir, Format: format, DefaultVersioning: true, Now: time.Now, Log: slog.New(slog.DiscardHandler)}
	for _, change := range changes {
		change(&opts)
	}
	e, err := engine.Open(b.Context(), opts)
	must(b, err)
	return e
}

// inParallel calls fn for 0 up to n, on enough goroutines to share syncs.
func inParallel(b *testing.B, n int, fn func(int) error) {
	b.Helper()
	var group errgroup.Group
	group.SetLimit(64)
	for i := range n {
		group.Go(func() error { return fn(i) })
	}
	must(b, group.Wait())
}

// fill makes a store in format 1 without going through HTTP, and returns its directory.
func fill(b *testing.B, objects int, size int64, content source) string {
	b.Helper()
	dir := b.TempDir()
	e := openEngine(b, dir, layout.Plain)
	bucket, err := e.CreateBucket(b.Context(), bucketName, "root", engine.BucketOptions{})
	must(b, err)
	inParallel(b, objects, func(i int) error {
		_, err := e.Put(b.Context(), engine.Destination{Bucket: bucket, Key: keyName(i), Owner: "root"}, meta.Attributes{},
			engine.Payload{Body: io.LimitReader(content(i), size), Size: size})
		return err
	})
	must(b, e.Close())
	return dir
}

func adminClient(server *proctest.Server) *admin.Client {
	return &admin.Client{
		URL: server.AdminURL, HTTP: &http.Client{Transport: new(http.Transport)}, Now: time.Now,
		Credentials: aws.Credentials{AccessKeyID: proctest.AccessKey, SecretAccessKey: proctest.SecretKey},
	}
}
