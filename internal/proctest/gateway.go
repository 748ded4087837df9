package proctest

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// shownLog is how many bytes of a server's log a failed test shows.
const shownLog = 3000

// Gateway is a server that keeps its address over restarts, with a client of root.
type Gateway struct {
	// Server is the process that was started last.
	*Server
	*s3.Client
	Address string
	// Dir is the data directory, and Env what is added to RootEnv, at the next Start.
	Dir string
	Env []string

	t       testing.TB
	program string
}

// NewGateway returns a Gateway that has not started. Nothing else may take the
// address while it is down.
func NewGateway(t testing.TB, program, dir, address string) *Gateway {
	return &Gateway{Client: Client("http://"+address, AccessKey, SecretKey), Address: address, Dir: dir, t: t, program: program}
}

// Start starts a process, which ends with the test at the latest. If that fails,
// Server stays as it was.
func (g *Gateway) Start(flags ...string) error {
	dir := g.Dir
	flags = slices.Concat([]string{"--data", dir, "--listen", g.Address}, flags)
	server, err := Start(Command(g.program, append(RootEnv(), g.Env...), flags...))
	if err != nil {
		return err
	}
	g.Server = server
	g.t.Cleanup(func() {
		server.Kill()
		if log := server.Log(); g.t.Failed() {
			g.t.Logf("the log of the gateway in %s ends:\n%s", dir, log[max(0, len(log)-shownLog):])
		}
	})
	return nil
}

// Refuses requires that the gateway does not start, and says why.
func (g *Gateway) Refuses(reason string, flags ...string) {
	g.t.Helper()
	if err := g.Start(flags...); err == nil || !strings.Contains(err.Error(), reason) {
		g.t.Fatalf("got %v, want a refusal with %q", err, reason)
	}
}

// Must ends the test on an error.
func (g *Gateway) Must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

// MustStop is Stop for a shutdown that has to be clean.
func (g *Gateway) MustStop() {
	g.t.Helper()
	_, err := g.Stop()
	g.Must(err)
}

// MustOperate is Operate for a command that has to succeed.
func (g *Gateway) MustOperate(args ...string) string {
	g.t.Helper()
	out, err := g.Operate(args...)
	g.Must(err)
	return out
}

// NewVersionedBucket creates a bucket unless root has it, and enables its versioning.
func (g *Gateway) NewVersionedBucket(name string) {
	g.t.Helper()
	_, err := g.CreateBucket(g.t.Context(), &s3.CreateBucketInput{Bucket: &name})
	g.Must(err)
	enabled := &types.VersioningConfiguration{Status: types.BucketVersioningStatusEnabled}
	_, err = g.PutBucketVersioning(g.t.Context(), &s3.PutBucketVersioningInput{Bucket: &name, VersioningConfiguration: enabled})
	g.Must(err)
}

// Put writes an object.
func (g *Gateway) Put(bucket, key string, content []byte) error {
	_, err := g.PutObject(g.t.Context(), &s3.PutObjectInput{Bucket: &bucket, Key: &key, Body: bytes.NewReader(content)})
	return err
}

// Get reads an object.
func (g *Gateway) Get(bucket, key string) ([]byte, error) { return Get(g.t, g.Client, bucket, key) }

// Expect fails the test unless an object has some content.
func (g *Gateway) Expect(bucket, key string, want []byte) {
	g.t.Helper()
	if got, err := g.Get(bucket, key); err != nil || !bytes.Equal(got, want) {
		g.t.Errorf("%s through the gateway in %s: %d bytes that are not the %d written (%v)", key, g.Dir, len(got), len(want), err)
	}
}

// Get reads an object from any S3 server.
func Get(t testing.TB, client *s3.Client, bucket, key string) ([]byte, error) {
	out, err := client.GetObject(t.Context(), &s3.GetObjectInput{Bucket: &bucket, Key: &key})
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(out.Body)
	return content, errors.Join(err, out.Body.Close())
}
