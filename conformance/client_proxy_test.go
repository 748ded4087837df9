package conformance

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

func boto3At(t *testing.T, tg *target, script string) program {
	t.Helper()
	python := findProgram(t, "boto3", "python3", "-c", "import boto3")
	return python.aimedAt(t, tg).trusting(t, tg, "AWS_CA_BUNDLE").withArgs(jobScript(t, script))
}

func testRefusalsArrive(t *testing.T, c *client, size int) {
	b := c.newBucket(t)
	b.put(t, "k", "old")
	var codes map[errorCode]int
	printed := boto3At(t, c.target, "boto3/refusals.py").run(t, c.url.String(), b.name, strconv.Itoa(size))
	noError(t, json.Unmarshal([]byte(printed), &codes))
	equal(t, "errors", codes, map[errorCode]int{"PreconditionFailed": 10, "InvalidAccessKeyId": 10, "NoSuchBucket": 10})
	b.wantContent(t, "k", "old")
}

// By default nginx takes a body of up to 1 MiB whole, and passes it on over HTTP/1.0.
func TestClientBoto3BehindDefaultNginx(t *testing.T) {
	t.Parallel()
	p := newNginx(t)
	c := newClient(t, p.startNginx(t, "http",
		"server { listen "+p.address+"; location / { proxy_pass "+p.upstream.url.String()+"; proxy_set_header Host $http_host; } }"))
	t.Run("refusals", func(t *testing.T) { testRefusalsArrive(t, c, 1_000_000) })
	t.Run("job", func(t *testing.T) {
		files := sampleTree()
		delete(files, largeFile)
		testSDKJobWith(t, c, boto3At(t, c.target, "boto3/job.py"), files)
	})
}

func TestClientBehindNginxRecipe(t *testing.T) {
	t.Parallel()
	p := newNginx(t)
	testRecipe(t, newClient(t, p.startNginx(t, "https", p.recipe(t, "nginx"))))
}

func TestClientBehindCaddyRecipe(t *testing.T) {
	t.Parallel()
	p := newProxy(t, "Caddy", "caddy/usr/bin/caddy")
	testRecipe(t, newClient(t, p.startCaddy(t, p.recipe(t, "caddyfile"))))
}

func testRecipe(t *testing.T, c *client) {
	t.Run("boto3", func(t *testing.T) { testSDKJob(t, c, boto3At(t, c.target, "boto3/job.py")) })
	t.Run("refusals", func(t *testing.T) { testRefusalsArrive(t, c, 8<<20) })
	b := c.newBucket(t)
	t.Run("keys that look like paths", func(t *testing.T) {
		for _, key := range []string{"a//b", "a/./b", "a/../b", "a%2Fb", "a?b#c"} {
			b.put(t, key, key)
			b.wantContent(t, key, key)
		}
	})
	t.Run("headers", func(t *testing.T) {
		stored := headers{"X-Amz-Meta-A_b": "1", "X-Amz-Meta-A.b": "2", "Content-Disposition": strings.Repeat("x", 7000)}
		b.do(t, request{method: http.MethodPut, key: "k", header: stored}).wantStatus(t, http.StatusOK)
		b.do(t, request{method: http.MethodGet, key: "k"}).wantStatus(t, http.StatusOK).wantHeaders(t, stored)
	})
	t.Run("compressed object", func(t *testing.T) {
		var packed bytes.Buffer
		noError(t, gzip.NewWriter(&packed).Close())
		b.do(t, request{method: http.MethodPut, key: "k", body: packed.String(), header: headers{"Content-Encoding": "gzip"}}).wantStatus(t, http.StatusOK)
		sameContent(t, b.do(t, request{method: http.MethodGet, key: "k"}).wantStatus(t, http.StatusOK).body, packed.String())
	})
	t.Run("policies see TLS", func(t *testing.T) {
		b.put(t, "k", "content")
		b.do(t, withDocument(http.MethodPut, "", "policy", `{"Statement": [{"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject",
			"Resource": "arn:aws:s3:::`+b.name+`/*", "Condition": {"Bool": {"aws:SecureTransport": "true"}}}]}`)).wantStatus(t, http.StatusNoContent)
		b.send(t, b.unsigned(t, request{method: http.MethodGet, key: "k"})).wantStatus(t, http.StatusOK)
	})
}
