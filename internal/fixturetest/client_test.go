package fixturetest

import (
	"cmp"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
)

// accessKey is who signs a request. Empty is root.
type accessKey string

const (
	rootKey   accessKey = "TESTROOT"
	anonymous accessKey = "-"
)

// secret cannot change, since fixtures have its results.
func (k accessKey) secret() string { return "not-a-secret-" + string(k) }

type headers map[string]string

type request struct {
	As      accessKey `json:"as,omitempty"`
	Method  string    `json:"method"`
	Target  string    `json:"target"`
	Headers headers   `json:"headers,omitempty"`
	Body    string    `json:"body,omitempty"`
}

func (r request) String() string {
	return fmt.Sprintf("%s %s %.80q as %s", r.Method, r.Target, r.Body, cmp.Or(r.As, rootKey))
}

func get(target string) request { return request{Method: http.MethodGet, Target: target} }

func put(target, body string, h headers) request {
	return request{Method: http.MethodPut, Target: target, Body: body, Headers: h}
}

func post(target, body string) request {
	return request{Method: http.MethodPost, Target: target, Body: body}
}

func remove(target string) request { return request{Method: http.MethodDelete, Target: target} }

func (r request) as(key accessKey) request { r.As = key; return r }
func (r request) with(h headers) request   { r.Headers = h; return r }

type response struct {
	status int
	header http.Header
	body   string
}

func succeeds(status int) bool { return status < http.StatusMultipleChoices }

func (r response) succeeded() bool { return succeeds(r.status) }

func digest(content string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(content))) }

func base64MD5(content string) string {
	sum := md5.Sum([]byte(content))
	return base64.StdEncoding.EncodeToString(sum[:])
}

func (g *gateway) send(r request) response {
	g.t.Helper()
	out, err := http.NewRequestWithContext(g.t.Context(), r.Method, g.server.URL+r.Target, strings.NewReader(r.Body))
	must(g.t, err)
	// Or the transport would unpack what is stored with a Content-Encoding.
	out.Header.Set("Accept-Encoding", "identity")
	for name, value := range r.Headers {
		out.Header.Set(name, value)
	}
	if r.Body != "" {
		out.Header.Set("Content-Md5", base64MD5(r.Body))
	}
	if key := cmp.Or(r.As, rootKey); key != anonymous {
		payload := digest(r.Body)
		out.Header.Set("X-Amz-Content-Sha256", payload)
		signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
		credentials := aws.Credentials{AccessKeyID: string(key), SecretAccessKey: key.secret()}
		must(g.t, signer.SignHTTP(g.t.Context(), credentials, out, payload, "s3", region, g.signingTime()))
	}
	in, err := g.server.Client().Do(out)
	if err != nil {
		g.t.Fatalf("%v: %v", r, err)
	}
	body, err := io.ReadAll(in.Body)
	if err := errors.Join(err, in.Body.Close()); err != nil {
		g.t.Fatalf("%v: %v", r, err)
	}
	return response{in.StatusCode, in.Header, string(body)}
}

// do sends a request that must succeed.
func (g *gateway) do(r request) response {
	g.t.Helper()
	got := g.send(r)
	if !got.succeeded() {
		g.t.Fatalf("%v: status %d: %s", r, got.status, got.body)
	}
	return got
}

// call makes a call of the admin API that must succeed.
func call[T any](g *gateway, r request) (reply T) {
	g.t.Helper()
	must(g.t, json.Unmarshal([]byte(g.do(r).body), &reply))
	return reply
}
