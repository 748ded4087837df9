package bench

import (
	"bufio"
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/proctest"
	"s3gateway/s3api"
)

// sink is a reply that goes nowhere.
type sink struct {
	header http.Header
	status int
}

func (s *sink) Header() http.Header         { return s.header }
func (s *sink) WriteHeader(status int)      { s.status = status }
func (s *sink) Write(p []byte) (int, error) { return len(p), nil }

// BenchmarkHandler takes requests through all of the gateway's own code, with no socket and
// no disk. It is the one to profile, and to compare allocations with.
func BenchmarkHandler(b *testing.B) {
	e := openEngine(b, "data", layout.Compressed, func(o *engine.Options) { o.FS = vfs.NewMem() })
	b.Cleanup(func() { must(b, e.Close()) })
	keys, err := auth.Open(b.Context(), e, auth.Key{Access: proctest.AccessKey, Secret: proctest.SecretKey})
	must(b, err)
	handler := s3api.New(s3api.Options{
		Engine: e, Keys: keys, Region: "us-east-1", Now: time.Now, Log: slog.New(slog.DiscardHandler), Observe: func(string, int, time.Duration) {},
	})
	client, wire, parser := endpointOf(b, "gateway", "http://127.0.0.1:9000"), new(bytes.Buffer), bufio.NewReader(nil)
	serve := func(b *testing.B, x exchange) {
		wire.Write(x.head)
		wire.Write(x.body)
		parser.Reset(wire)
		r, err := http.ReadRequest(parser)
		must(b, err)
		reply := sink{header: make(http.Header), status: http.StatusOK}
		if handler.ServeHTTP(&reply, r); reply.status != http.StatusOK {
			b.Fatalf("%s %s got %d", r.Method, r.URL, reply.status)
		}
	}
	const objects = 20_000
	body := unsigned(take(b, noise, 4<<10))
	each := func(method string, p payload) []exchange {
		return repeat(objects, func(i int) exchange {
			return client.exchange(b, method, fmt.Sprint(scaleBucket, "/", keyName(i)), p, nil)
		})
	}
	serve(b, client.exchange(b, http.MethodPut, scaleBucket, unsigned(nil), nil))
	puts := each(http.MethodPut, body)
	for _, x := range puts {
		serve(b, x)
	}
	measure := func(name string, exchanges ...exchange) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				serve(b, exchanges[scatter(i, len(exchanges))])
			}
		})
	}
	measure("get-4k", each(http.MethodGet, unsigned(nil))...)
	measure("list", client.exchange(b, http.MethodGet, scaleBucket+"?list-type=2", unsigned(nil), nil))
	measure("list-versions", client.exchange(b, http.MethodGet, scaleBucket+"?versions", unsigned(nil), nil))
	measure("put-4k", puts...)
}
