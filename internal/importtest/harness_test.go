package importtest

import (
	"bytes"
	"crypto/md5"
	"crypto/tls"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/google/go-cmp/cmp"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/proctest"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
	"s3gateway/migration"
	"s3gateway/s3api"
)

func credentials() migration.SourceCredentials {
	return migration.SourceCredentials{AccessKey: proctest.AccessKey, SecretKey: proctest.SecretKey}
}

// client makes signed S3 calls.
type client struct {
	t    *testing.T
	url  string
	send func(*http.Request) (*http.Response, error)
}

type reply struct {
	status int
	header http.Header
	body   string
}

func (r reply) version() string { return r.header.Get("X-Amz-Version-Id") }

func (r reply) element(name string) string {
	_, rest, _ := strings.Cut(r.body, "<"+name+">")
	content, _, _ := strings.Cut(rest, "</"+name+">")
	return content
}

// try sends "METHOD /path". Each header is "Name: value".
func (c client) try(line, body string, headers ...string) reply {
	c.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	req, err := http.NewRequestWithContext(c.t.Context(), method, c.url+path, strings.NewReader(body))
	must(c.t, err)
	digest := md5.Sum([]byte(body))
	req.Header.Set("Content-Md5", base64.StdEncoding.EncodeToString(digest[:]))
	req.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
	req.Header.Set("Content-Length", fmt.Sprint(len(body)))
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Add(name, value)
	}
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	key := aws.Credentials{AccessKeyID: proctest.AccessKey, SecretAccessKey: proctest.SecretKey}
	must(c.t, signer.SignHTTP(c.t.Context(), key, req, "UNSIGNED-PAYLOAD", "s3", "us-east-1", time.Now()))
	resp, err := c.send(req)
	must(c.t, err)
	content, err := io.ReadAll(resp.Body)
	must(c.t, errors.Join(err, resp.Body.Close()))
	header := make(http.Header)
	for name, values := range resp.Header {
		header[http.CanonicalHeaderKey(name)] = values
	}
	return reply{resp.StatusCode, header, string(content)}
}

// do is try for a call that must succeed.
func (c client) do(line, body string, headers ...string) reply {
	c.t.Helper()
	r := c.try(line, body, headers...)
	if r.status/100 != 2 {
		c.t.Fatalf("%.200s: %d %.300s", line, r.status, r.body)
	}
	return r
}

func (c client) setVersioning(status string) {
	c.t.Helper()
	c.do("PUT /photos?versioning", "<VersioningConfiguration><Status>"+status+"</Status></VersioningConfiguration>")
}

// escape encodes text as S3's signatures do.
func escape(text string) string {
	return strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape(text))
}

func at(key, id string) string { return "/photos/" + escape(key) + "?versionId=" + url.QueryEscape(id) }

// listed is an entry of a version listing, with all that it says.
type listed struct {
	XMLName xml.Name
	Key     string
	ID      string `xml:"VersionId"`
	All     string `xml:",innerxml"`
}

// versions lists the bucket in pages of a size.
func (c client) versions(pageSize int) (all []listed) {
	c.t.Helper()
	for markers := ""; ; {
		var page struct {
			IsTruncated   bool
			NextKeyMarker string
			NextID        string   `xml:"NextVersionIdMarker"`
			Elements      []listed `xml:",any"`
		}
		must(c.t, xml.Unmarshal([]byte(c.do(fmt.Sprintf("GET /photos?versions&encoding-type=url&max-keys=%d%s", pageSize, markers), "").body), &page))
		for _, e := range page.Elements {
			if e.Key, _ = url.QueryUnescape(e.Key); e.ID != "" {
				all = append(all, e)
			}
		}
		if !page.IsTruncated {
			return all
		}
		markers = "&key-marker=" + page.NextKeyMarker + "&version-id-marker=" + url.QueryEscape(page.NextID)
	}
}

// ids returns the listing as "key:id" words, with "!" after a delete marker.
func (c client) ids() string {
	c.t.Helper()
	var words []string
	for _, e := range c.versions(1000) {
		words = append(words, e.Key+":"+e.ID+map[string]string{"DeleteMarker": "!"}[e.XMLName.Local])
	}
	return strings.Join(words, " ")
}

// expectSame requires that a client can tell no version of two buckets apart.
func expectSame(t *testing.T, source, copied client) {
	t.Helper()
	want := source.versions(1000)
	// Small pages make the listing resume from imported ids.
	for _, pageSize := range []int{1000, 1 + len(want)/40} {
		if diff := cmp.Diff(want, copied.versions(pageSize)); diff != "" || len(want) == 0 {
			t.Fatalf("the listings of %d entries differ in pages of %d:\n%.3000s", len(want), pageSize, diff)
		}
	}
	for _, e := range want {
		queries := []string{""}
		if strings.Contains(e.All, "-2&") || strings.Contains(e.All, `-2"`) {
			queries = append(queries, "&partNumber=1", "&partNumber=2", "&attributes")
		}
		for i := 0; i < len(queries); i++ {
			var got [2]reply
			for side, c := range []client{source, copied} {
				headers := []string{"X-Amz-Checksum-Mode: ENABLED"}
				if queries[i] == "&attributes" {
					headers = []string{"X-Amz-Object-Attributes: ETag,Checksum,ObjectParts,StorageClass,ObjectSize"}
				}
				got[side] = c.try("GET "+at(e.Key, e.ID)+queries[i], "", headers...)
				for _, own := range []string{"Date", "X-Amz-Request-Id", "X-Amz-Expiration", "X-Gateway-Version-Number"} {
					got[side].header.Del(own)
				}
				got[side].body = regexp.MustCompile("<RequestId>.*</RequestId>").ReplaceAllString(got[side].body, "")
			}
			if diff := cmp.Diff(got[0].header, got[1].header); diff != "" || got[0].status != got[1].status || got[0].body != got[1].body {
				t.Fatalf("%s%s differs: %d and %d, %.200q and %.200q\n%s", at(e.Key, e.ID), queries[i], got[0].status, got[1].status, got[0].body, got[1].body, diff)
			}
			if i == 0 && got[0].header.Get("X-Amz-Tagging-Count") != "" {
				queries = append(queries, "&tagging")
			}
		}
	}
}

// gateway is a store on a simulated disk and clock, with its S3 handler.
type gateway struct {
	*enginetest.Store
	client
	handler http.Handler
}

func newGateway(t *testing.T, changes ...func(*engine.Options)) *gateway {
	g := &gateway{Store: enginetest.New(t, changes...)}
	g.client = client{t, "http://gateway.test", func(r *http.Request) (*http.Response, error) {
		recorder := httptest.NewRecorder()
		r.RequestURI, r.TLS = r.URL.RequestURI(), new(tls.ConnectionState)
		g.handler.ServeHTTP(recorder, r)
		return recorder.Result(), nil
	}}
	g.serve()
	return g
}

func (g *gateway) serve() {
	keys, err := auth.Open(g.t.Context(), g.Engine, auth.Key{Access: proctest.AccessKey, Secret: proctest.SecretKey})
	g.Must(err)
	// Signatures go by the real clock, as the SDK's do.
	g.handler = s3api.New(s3api.Options{Engine: g.Engine, Keys: keys, Region: "us-east-1", Now: time.Now, Log: g.Options.Log, Observe: func(string, int, time.Duration) {}})
}

// interceptor sees a request before the source does, and reports whether it answered.
type interceptor func(http.ResponseWriter, *http.Request) bool

// rig is a gateway that imports the bucket photos. Its job runs when the test says so.
type rig struct {
	*gateway
	service *migration.Service
	request migration.ImportRequest
	log     syncBuffer
	hook    atomic.Pointer[interceptor]
	// downloads counts the requests for content.
	downloads atomic.Int64
}

type syncBuffer struct {
	sync.Mutex
	bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.Write(p)
}

func isDownload(r *http.Request) bool { return r.URL.Query().Get("x-id") == "GetObject" }

func newRig(t *testing.T, source http.Handler) *rig {
	r := new(rig)
	r.gateway = newGateway(t, func(o *engine.Options) { o.Log = slog.New(slog.NewTextHandler(&r.log, nil)) })
	r.Clock.Advance(365 * 24 * time.Hour)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.Method != http.MethodGet && req.Method != http.MethodHead {
			t.Errorf("the import sent %s %s", req.Method, req.URL)
		}
		if isDownload(req) {
			r.downloads.Add(1)
		}
		if hook := r.hook.Load(); hook == nil || *hook == nil || !(*hook)(w, req) {
			source.ServeHTTP(w, req)
		}
	}))
	t.Cleanup(server.Close)
	r.request = migration.ImportRequest{Source: meta.ImportSource{Endpoint: server.URL, Bucket: "photos"}, Bucket: "photos"}
	r.request.Credentials = credentials()
	r.service = r.newService()
	return r
}

// fromGateway returns a source with an empty bucket, and a rig that imports it.
func fromGateway(t *testing.T, headers ...string) (*gateway, *rig) {
	source := newGateway(t)
	source.do("PUT /photos", "", headers...)
	return source, newRig(t, source.handler)
}

func (r *rig) newService() *migration.Service {
	return migration.New(migration.Options{Engine: r.Engine, Log: r.Options.Log, SourceRetryDelay: time.Nanosecond})
}

func (r *rig) intercept(hook interceptor) { r.hook.Store(&hook) }

func (r *rig) start() meta.ImportID {
	r.t.Helper()
	status, err := r.service.StartImport(r.t.Context(), r.request)
	r.Must(err)
	return status.ID
}

func (r *rig) step() (more bool, err error) {
	all := r.service.Jobs()
	return all[len(all)-1].Step(r.t.Context())
}

// settle takes the steps that are due, and returns their errors.
func (r *rig) settle() error {
	all := r.service.Jobs()
	return enginetest.RunJobs(r.t.Context(), all[len(all)-1])
}

// persist is settle over some rounds, with the clock moving past each setback.
func (r *rig) persist(id meta.ImportID, rounds int) migration.ImportStatus {
	r.t.Helper()
	for ; rounds > 0 && r.status(id).State == meta.ImportRunning; rounds-- {
		if err := r.settle(); err != nil {
			r.Options.Log.Error("step failed", "error", err)
		}
		r.Clock.Advance(time.Minute)
	}
	return r.status(id)
}

// run is a whole import in which no step fails.
func (r *rig) run() migration.ImportStatus {
	r.t.Helper()
	id := r.start()
	r.Must(r.settle())
	status := r.status(id)
	equal(r.t, "state", status.State, meta.ImportCompleted)
	return status
}

func (r *rig) status(id meta.ImportID) migration.ImportStatus {
	r.t.Helper()
	status, err := r.service.ImportStatus(r.t.Context(), id)
	r.Must(err)
	return status
}

// shown returns a key's content at a time, or the status that says why it has none.
func (r *rig) shown(key string, when time.Time) string {
	r.t.Helper()
	got := r.try("GET /photos--at-"+when.Format("20060102t150405z")+"/"+key, "")
	if got.status != http.StatusOK {
		return fmt.Sprint(got.status)
	}
	return got.body
}

// reasons returns the failures as sorted "key:reason" words.
func reasons(status migration.ImportStatus) string {
	var words []string
	for _, f := range status.Failures {
		words = append(words, fmt.Sprintf("%s:%s", f.Key, f.Reason))
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}

// refuse answers with one of S3's errors.
func refuse(w http.ResponseWriter, status int, code string) bool {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code><Message>No.</Message></Error>", code)
	return true
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func mentions(t *testing.T, text, words string) {
	t.Helper()
	if !strings.Contains(text, words) {
		t.Errorf("%.500q does not mention %q", text, words)
	}
}

func expectRefusal(t *testing.T, err error, kind refusal.Kind, words string) {
	t.Helper()
	if refused, ok := errors.AsType[*refusal.Error](err); !ok || refused.Kind != kind || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a refusal of kind %s with %q", err, kind, words)
	}
}
