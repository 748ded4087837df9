package server_test

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/server"
)

// caller is an access key, whose secret follows from it.
type caller string

// Alice has three keys. Bob is the stranger.
const (
	anonymous caller = ""
	root      caller = "root"
	owner     caller = "alice"
	readOnly  caller = "alice-read-only"
	noDelete  caller = "alice-no-delete"
	stranger  caller = "bob"
)

func (c caller) secret() string { return "secret-of-" + string(c) }

// site is a server in this process, on a file system in memory.
type site struct {
	t      *testing.T
	config server.Config
	*server.Server
	stop func()
}

func newSite(t *testing.T, changes ...func(*server.Config)) *site {
	s := &site{t: t, config: server.Config{
		Engine: engine.Options{FS: vfs.NewMem(), Dir: "/data", Now: time.Now, Format: layout.Plain, WriteTo: engine.LocalBackend, Log: slog.New(slog.DiscardHandler)},
		Listen: "127.0.0.1:0", AdminListen: "127.0.0.1:0", Region: "us-east-1", ShutdownTimeout: time.Minute,
		Root: auth.Key{Access: "root", Secret: "secret-of-root"},
	}}
	for _, change := range changes {
		change(&s.config)
	}
	s.start()
	t.Cleanup(func() { s.stop() })
	s.addKey("/users", "alice", owner, "")
	s.addKey("/users", "bob", stranger, "")
	s.addKey("/keys", "alice", readOnly, `, "mode": "read-only"`)
	s.addKey("/keys", "alice", noDelete, `, "mode": "no-delete"`)
	return s
}

func (s *site) start() {
	ctx, cancel := context.WithCancel(context.Background())
	var err error
	s.Server, err = server.Open(ctx, s.config)
	s.must(err)
	ended := make(chan error)
	go func() { ended <- s.Run(ctx) }()
	s.stop = func() {
		cancel()
		s.must(<-ended)
	}
}

func (s *site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) addKey(route, user string, key caller, more string) {
	s.t.Helper()
	s.want(200, root, "POST /api/v1"+route, `{"user": "`+user+`", "access_key": "`+string(key)+`", "secret_key": "`+key.secret()+`"`+more+`}`)
}

type reply struct {
	status int
	header http.Header
	body   string
}

// call sends "METHOD /path" to S3 or the admin API. Each header is "Name: value".
func (s *site) call(who caller, line, body string, headers ...string) reply {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	base := s.S3URL()
	if strings.HasPrefix(path, "/api/") {
		base = s.AdminURL()
	}
	req, err := http.NewRequestWithContext(s.t.Context(), method, base+path, strings.NewReader(body))
	s.must(err)
	digest, hash := md5.Sum([]byte(body)), sha256.Sum256([]byte(body))
	req.Header.Set("Content-Md5", base64.StdEncoding.EncodeToString(digest[:]))
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Add(name, value)
	}
	if who != anonymous {
		req.Header.Set("X-Amz-Content-Sha256", hex.EncodeToString(hash[:]))
		s.must(v4.NewSigner().SignHTTP(s.t.Context(), aws.Credentials{AccessKeyID: string(who), SecretAccessKey: who.secret()},
			req, hex.EncodeToString(hash[:]), "s3", s.config.Region, time.Now()))
	}
	resp, err := http.DefaultClient.Do(req)
	s.must(err)
	content, err := io.ReadAll(resp.Body)
	s.must(err)
	s.must(resp.Body.Close())
	return reply{resp.StatusCode, resp.Header, string(content)}
}

func (s *site) want(status int, who caller, line, body string, headers ...string) reply {
	s.t.Helper()
	r := s.call(who, line, body, headers...)
	if r.status != status {
		s.t.Errorf("%s as %q: got %d %.300s, want %d", line, who, r.status, r.body, status)
	}
	return r
}

// between returns the content of the first element with a name.
func (r reply) between(name string) string {
	_, rest, _ := strings.Cut(r.body, "<"+name+">")
	content, _, _ := strings.Cut(rest, "</"+name+">")
	return content
}

func (s *site) mentions(r reply, text string) {
	s.t.Helper()
	if !strings.Contains(r.body, text) {
		s.t.Errorf("%.400q does not mention %q", r.body, text)
	}
}
