package clustertest

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/pgtest"
	"s3gateway/internal/proctest"
	"s3gateway/internal/workload"
)

// rig is what a test's gateways have in common.
type rig struct {
	t            testing.TB
	program, dir string
	// store is nil if the S3 store is not ours.
	store                            *gateway
	endpoint, access, secret, bucket string
}

// gateway is one of a rig's processes.
type gateway struct {
	*proctest.Gateway
	rig  *rig
	name string
}

func newRig(t testing.TB, ownStore bool) *rig {
	r := &rig{
		t: t, program: proctest.Build(t), dir: t.TempDir(), bucket: "packs-" + strings.ToLower(rand.Text()),
		endpoint: os.Getenv("TEST_S3_ENDPOINT"), access: os.Getenv("TEST_S3_ACCESS_KEY"), secret: os.Getenv("TEST_S3_SECRET_KEY"),
	}
	if ownStore || r.endpoint == "" {
		r.store = r.start("store", "--format", "1")
		r.endpoint, r.access, r.secret = r.store.S3URL, proctest.AccessKey, proctest.SecretKey
	}
	_, err := r.storeClient().CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: &r.bucket})
	r.must(err)
	return r
}

func (r *rig) storeClient() *s3.Client { return proctest.Client(r.endpoint, r.access, r.secret) }

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) backend(prefix string) string {
	return "cloud=s3://" + r.bucket + "/" + prefix + "?endpoint=" + r.endpoint
}

// sharing returns the flags of a gateway in a cluster.
func (r *rig) sharing(index string) []string {
	return []string{"--index", index, "--backend", r.backend("cluster"), "--write-to", "cloud", "--master-key-file", filepath.Join(r.dir, "master.key")}
}

func (r *rig) prepare(name string) *gateway {
	address, err := pgtest.FreeAddress()
	r.must(err)
	g := &gateway{proctest.NewGateway(r.t, r.program, filepath.Join(r.dir, name), address), r, name}
	g.Env = []string{"AWS_ACCESS_KEY_ID=" + r.access, "AWS_SECRET_ACCESS_KEY=" + r.secret}
	return g
}

func (r *rig) start(name string, flags ...string) *gateway {
	r.t.Helper()
	g := r.prepare(name)
	r.must(g.Start(flags...))
	return g
}

func report[T any](g *gateway, args ...string) (result T) {
	g.rig.t.Helper()
	g.rig.must(json.Unmarshal([]byte(g.MustOperate(append(args, "--json")...)), &result))
	return result
}

func (g *gateway) ready() bool {
	resp, err := http.Get(g.AdminURL + "/readyz")
	g.rig.must(err)
	g.rig.must(resp.Body.Close())
	return resp.StatusCode == http.StatusOK
}

func (g *gateway) awaitReady() {
	g.rig.t.Helper()
	workload.Eventually(g.rig.t, g.name+" is ready", g.ready)
}
