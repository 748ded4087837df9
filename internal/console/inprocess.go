package console

import (
	"bytes"
	"cmp"
	"io"
	"net/http"

	"github.com/aws/aws-sdk-go-v2/aws"

	"s3gateway/internal/admin"
	"s3gateway/internal/auth"
)

const (
	// innerHost has no dot, so that no --domain can take it for a bucket.
	innerHost   = "console"
	auditSource = "console"
)

func (v *visit) credentials() aws.Credentials {
	return aws.Credentials{AccessKeyID: string(v.key.Access), SecretAccessKey: string(v.key.Secret)}
}

// dispatch hands a signed request to a handler as if the browser had sent it, so
// that a policy's conditions see the browser's address and transport.
func (v *visit) dispatch(handler http.Handler, w http.ResponseWriter, r *http.Request) {
	r.RemoteAddr, r.TLS = v.r.RemoteAddr, v.r.TLS
	for _, name := range []string{"X-Forwarded-For", "X-Forwarded-Proto", "User-Agent", "Referer"} {
		if values := v.r.Header[name]; values != nil {
			r.Header[name] = values
		}
	}
	r.Header.Set(auth.SourceHeader, auditSource)
	handler.ServeHTTP(w, r)
}

// reply holds a handler's whole answer.
type reply struct {
	status int
	header http.Header
	body   bytes.Buffer
}

func newReply() *reply { return &reply{header: make(http.Header)} }

func (r *reply) Header() http.Header         { return r.header }
func (r *reply) Write(p []byte) (int, error) { return r.body.Write(p) }

// WriteHeader also respells the names, which S3 sets in a case of its own.
func (r *reply) WriteHeader(status int) {
	canonical := make(http.Header, len(r.header))
	for name, values := range r.header {
		canonical[http.CanonicalHeaderKey(name)] = values
	}
	r.status, r.header = status, canonical
}

// adminTransport carries the admin client's requests to the handler.
type adminTransport struct{ *visit }

func (t adminTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	answer := newReply()
	t.dispatch(t.Admin, answer, r.Clone(r.Context()))
	return &http.Response{StatusCode: cmp.Or(answer.status, http.StatusOK), Header: answer.header, Body: io.NopCloser(&answer.body)}, nil
}

func (v *visit) newAdminClient() *admin.Client {
	return &admin.Client{URL: "http://" + innerHost, Credentials: v.credentials(), HTTP: &http.Client{Transport: adminTransport{v}}, Now: v.Engine.Now}
}

// get and post call the admin API as the visitor.
func get[Out any](v *visit, path string) (Out, error) {
	return admin.Get[Out](v.ctx(), v.api, path, nil)
}

func post[Out, In any](v *visit, path string, in In) (Out, error) {
	return admin.Post[Out](v.ctx(), v.api, path, in)
}

// none is the body of a call that takes no options, or whose reply is not needed.
type none struct{}
