// Package workload runs concurrent S3 clients for tests, records what they saw, and
// judges it: the history must be linearizable, and no acknowledged write lost.
package workload

import (
	"bytes"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

const (
	// patience turns a hang into a failure. No test depends on its value.
	patience = 3 * time.Minute
	// breather keeps clients from spinning on a server that is down.
	breather = 50 * time.Millisecond
	maxCalls = 2_000_000
)

// Options describes a workload on a versioned bucket that is empty at first.
type Options struct {
	Bucket        string
	Clients, Keys int
	// Servers are called at random.
	Servers []*s3.Client
}

// Run is a workload under way.
type Run struct {
	t    testing.TB
	opts Options
	// clock orders calls and returns.
	clock, answered atomic.Int64
	stop            context.CancelFunc
	clients         sync.WaitGroup

	mu    sync.Mutex
	calls []*call
	// last has an ETag that each key had lately, for conditional writes.
	last map[string]etag
}

// Start starts the clients.
func Start(t testing.TB, opts Options) *Run {
	r := &Run{t: t, opts: opts, last: make(map[string]etag)}
	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	t.Cleanup(func() { stop(); r.clients.Wait() })
	for range opts.Clients {
		r.clients.Go(func() {
			for ctx.Err() == nil && r.clock.Load() < 2*maxCalls {
				if !r.step() {
					time.Sleep(breather)
				}
			}
		})
	}
	return r
}

// Progress returns when n more calls have been answered.
func (r *Run) Progress(n int64) {
	r.t.Helper()
	goal := r.answered.Load() + n
	Eventually(r.t, "clients are served", func() bool { return r.answered.Load() >= goal })
}

// Eventually waits for something that another process brings about.
func Eventually(t testing.TB, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !happened(); time.Sleep(2 * breather) {
		if time.Now().After(deadline) {
			t.Fatalf("it never came about that %s", what)
		}
	}
}

// content is unique to a number. A few are too large for a shared pack.
func content(n int64) []byte {
	size := 10 + int(n*7919%20000)
	if n%97 == 0 {
		size += 1 << 20
	}
	return bytes.Repeat(fmt.Appendf(nil, "%d;", n), size/4)
}

func etagOf(content []byte) etag { return etag(fmt.Sprintf(`"%x"`, md5.Sum(content))) }

// StatusOf returns the HTTP status behind an error of the SDK, or zero.
func StatusOf(err error) int {
	if reply, ok := errors.AsType[*smithyhttp.ResponseError](err); ok {
		return reply.HTTPStatusCode()
	}
	return 0
}

func (r *Run) step() (answered bool) {
	c := &call{key: fmt.Sprint("key-", rand.IntN(r.opts.Keys)), kind: []kind{get, get, get, put, put, replace, replace, create, remove}[rand.IntN(9)]}
	r.mu.Lock()
	if c.expects = r.last[c.key]; c.kind == replace && c.expects == "" {
		c.kind = create
	}
	r.mu.Unlock()

	c.began = r.clock.Add(1)
	err := r.send(r.opts.Servers[rand.IntN(len(r.opts.Servers))], c)
	c.ended = r.clock.Add(1)
	switch status := StatusOf(err); {
	case err == nil, status == http.StatusNotFound && c.kind == get:
		c.outcome = done
	case (status == http.StatusPreconditionFailed || status == http.StatusNotFound) && (c.kind == replace || c.kind == create):
		c.outcome = refused
	case status != 0 && status != http.StatusServiceUnavailable && status != http.StatusOK:
		r.t.Errorf("%s of %s: %v", c.kind, c.key, err)
	case c.kind == get || errors.Is(err, syscall.ECONNREFUSED):
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.calls = append(r.calls, c); c.outcome == done {
		r.last[c.key] = c.etag
	}
	if c.outcome != unknown {
		r.answered.Add(1)
	}
	return c.outcome != unknown
}

func (r *Run) send(server *s3.Client, c *call) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	switch c.kind {
	case get:
		var err error
		c.etag, err = r.read(ctx, server, c.key, nil)
		return err
	case remove:
		out, err := server.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &r.opts.Bucket, Key: &c.key})
		if err == nil {
			c.version = aws.ToString(out.VersionId)
		}
		return err
	default:
	}
	body := content(c.began)
	c.etag = etagOf(body)
	in := &s3.PutObjectInput{Bucket: &r.opts.Bucket, Key: &c.key, Body: bytes.NewReader(body)}
	if c.kind == replace {
		in.IfMatch = (*string)(&c.expects)
	}
	if c.kind == create {
		in.IfNoneMatch = new("*")
	}
	out, err := server.PutObject(ctx, in)
	if err == nil {
		c.version = aws.ToString(out.VersionId)
	}
	return err
}

// read returns the ETag of the bytes that came, and not the one that came with them.
func (r *Run) read(ctx context.Context, server *s3.Client, key string, version *string) (etag, error) {
	out, err := server.GetObject(ctx, &s3.GetObjectInput{Bucket: &r.opts.Bucket, Key: &key, VersionId: version})
	if err != nil {
		return "", err
	}
	body, err := io.ReadAll(out.Body)
	return etagOf(body), errors.Join(err, out.Body.Close())
}
