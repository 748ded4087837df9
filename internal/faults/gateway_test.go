package faults

import (
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/pgtest"
	"s3gateway/internal/proctest"
	"s3gateway/internal/workload"
)

const bucket = "bucket"

// gateway is the real program, with one bucket.
type gateway struct {
	*proctest.Gateway
	t testing.TB
}

func newGateway(t testing.TB, dir string, flags ...string) *gateway {
	program := proctest.Build(t)
	address, err := pgtest.FreeAddress()
	g := &gateway{proctest.NewGateway(t, program, dir, address), t}
	g.Must(err)
	g.Must(g.Start(flags...))
	g.Must(errOf(g.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: new(bucket)})))
	return g
}

func (g *gateway) put(key string, content []byte) error { return g.Put(bucket, key, content) }

func (g *gateway) expect(key string, want []byte) {
	g.t.Helper()
	g.Expect(bucket, key, want)
}

func (g *gateway) startClients(name string, keys int) *workload.Run {
	g.NewVersionedBucket(name)
	return workload.Start(g.t, workload.Options{Bucket: name, Clients: 8, Keys: keys, Servers: []*s3.Client{g.Client}})
}
