package clustertest

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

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

// gateway is a process that can be started again at the same address.
type gateway struct {
	*proctest.Server
	*s3.Client
	rig           *rig
	name, address string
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
	return &gateway{rig: r, name: name, address: address, Client: proctest.Client("http://"+address, proctest.AccessKey, proctest.SecretKey)}
}

func (r *rig) start(name string, flags ...string) *gateway {
	r.t.Helper()
	g := r.prepare(name)
	r.must(g.start(flags...))
	return g
}

func (g *gateway) start(flags ...string) error {
	r := g.rig
	env := append(proctest.RootEnv(), "AWS_ACCESS_KEY_ID="+r.access, "AWS_SECRET_ACCESS_KEY="+r.secret)
	flags = slices.Concat([]string{"--data", filepath.Join(r.dir, g.name), "--listen", g.address}, flags)
	server, err := proctest.Start(proctest.Command(r.program, env, flags...))
	if err != nil {
		return err
	}
	g.Server = server
	r.t.Cleanup(func() {
		server.Kill()
		if log := server.Log(); r.t.Failed() {
			r.t.Logf("the log of %s ends:\n%s", g.name, log[max(0, len(log)-3000):])
		}
	})
	return nil
}

func (g *gateway) stop() {
	g.rig.t.Helper()
	_, err := g.Stop()
	g.rig.must(err)
}

// refuses requires that a gateway does not start, and says why.
func (g *gateway) refuses(reason string, flags ...string) {
	g.rig.t.Helper()
	if err := g.start(flags...); err == nil || !strings.Contains(err.Error(), reason) {
		g.rig.t.Fatalf("got %v, want a refusal with %q", err, reason)
	}
}

func (g *gateway) operate(args ...string) string {
	g.rig.t.Helper()
	out, err := g.Operate(args...)
	g.rig.must(err)
	return out
}

func report[T any](g *gateway, args ...string) (result T) {
	g.rig.t.Helper()
	g.rig.must(json.Unmarshal([]byte(g.operate(append(args, "--json")...)), &result))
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

func (g *gateway) newBucket(name string) {
	g.rig.t.Helper()
	ctx := g.rig.t.Context()
	_, err := g.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: &name})
	g.rig.must(err)
	_, err = g.PutBucketVersioning(ctx, &s3.PutBucketVersioningInput{Bucket: &name, VersioningConfiguration: &types.VersioningConfiguration{Status: "Enabled"}})
	g.rig.must(err)
}

func (g *gateway) put(bucket, key string, content []byte) error {
	_, err := g.PutObject(g.rig.t.Context(), &s3.PutObjectInput{Bucket: &bucket, Key: &key, Body: bytes.NewReader(content)})
	return err
}

func (g *gateway) get(bucket, key string) ([]byte, error) {
	out, err := g.GetObject(g.rig.t.Context(), &s3.GetObjectInput{Bucket: &bucket, Key: &key})
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(out.Body)
	return content, errors.Join(err, out.Body.Close())
}

func (g *gateway) expect(bucket, key string, want []byte) {
	g.rig.t.Helper()
	if got, err := g.get(bucket, key); err != nil || !bytes.Equal(got, want) {
		g.rig.t.Errorf("%s through %s: %d bytes that are not the %d written (%v)", key, g.name, len(got), len(want), err)
	}
}
