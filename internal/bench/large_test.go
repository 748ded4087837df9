package bench

import (
	"hash/crc32"
	"io"
	"math/rand/v2"
	"testing"

	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/proctest"
)

const mib = 1 << 20

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func startServer(b *testing.B, args ...string) (*proctest.Server, *s3.Client) {
	b.Helper()
	server, err := proctest.Start(proctest.Command(proctest.Build(b), proctest.RootEnv(), args...))
	must(b, err)
	b.Cleanup(server.Kill)
	return server, proctest.Client(server.S3URL, proctest.AccessKey, proctest.SecretKey)
}

func peakMiB(b *testing.B, server *proctest.Server) float64 {
	b.Helper()
	peak, err := server.PeakMemory()
	must(b, err)
	return float64(peak) / mib
}

func unsignedPayload(o *s3.Options) {
	o.APIOptions = append(o.APIOptions, v4.SwapComputePayloadSHA256ForUnsignedPayloadMiddleware)
}

// halfText is an endless stream in which every other MiB compresses.
type halfText struct {
	noise    *rand.ChaCha8
	position int64
}

func (h *halfText) Read(p []byte) (int, error) {
	p = p[:min(int64(len(p)), mib-h.position%mib)]
	n, err := h.noise.Read(p)
	if h.position/mib%2 == 1 {
		for i := range p {
			p[i] = 'a' + p[i]&15
		}
	}
	h.position += int64(n)
	return n, err
}

// BenchmarkLargeObjectMemory sends a 64 MiB object and then a 5 GiB one up and
// down, each in one request, and compares the server's peak memory.
func BenchmarkLargeObjectMemory(b *testing.B) {
	server, client := startServer(b, "--data", b.TempDir())
	bucket, key := new("large"), new("object")
	_, err := client.CreateBucket(b.Context(), &s3.CreateBucketInput{Bucket: bucket})
	must(b, err)
	roundTrip := func(size int64) float64 {
		sent, received := crc32.NewIEEE(), crc32.NewIEEE()
		body := io.TeeReader(io.LimitReader(&halfText{noise: rand.NewChaCha8([32]byte{})}, size), sent)
		_, err := client.PutObject(b.Context(), &s3.PutObjectInput{Bucket: bucket, Key: key, Body: body, ContentLength: &size}, unsignedPayload)
		must(b, err)
		got, err := client.GetObject(b.Context(), &s3.GetObjectInput{Bucket: bucket, Key: key})
		must(b, err)
		n, err := io.Copy(received, got.Body)
		must(b, err)
		must(b, got.Body.Close())
		if n != size || sent.Sum32() != received.Sum32() {
			b.Fatalf("got back %d other bytes", n)
		}
		return peakMiB(b, server)
	}
	small := roundTrip(64 * mib)
	for b.Loop() {
		large := roundTrip(5 << 30)
		b.ReportMetric(large, "peak-MiB")
		b.ReportMetric(large/small, "x-peak-of-64MiB")
	}
}
