package console_test

import (
	"cmp"
	"context"
	"encoding/json"
	"html"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/smithy-go/encoding/httpbinding"
	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/internal/server"
)

// caller is an access key, whose secret follows from it.
type caller string

// The user web-team has three keys, and owns the versioned bucket "site".
const (
	root     caller = "root-key"
	owner    caller = "web-team-key"
	readOnly caller = "web-team-read-only"
	noDelete caller = "web-team-no-delete"
	stranger caller = "billing-app-key"
)

func (c caller) secret() string { return "secret-of-" + string(c) }

// site is a server in this process, on a disk in memory and a clock that stands still.
type site struct {
	t      *testing.T
	clock  *enginetest.Clock
	config server.Config
	*server.Server
	stop func()
}

func newSite(t *testing.T, changes ...func(*server.Config)) *site {
	s := &site{t: t, clock: new(enginetest.Clock)}
	s.config = server.Config{
		Engine: engine.Options{FS: vfs.NewMem(), Dir: "/data", Now: s.clock.Now, Format: layout.Compressed, Log: slog.New(slog.DiscardHandler)},
		Listen: "127.0.0.1:0", AdminListen: "127.0.0.1:0", Region: "eu-central-1", ShutdownTimeout: time.Second,
		Root: auth.Key{Access: "root-key", Secret: "secret-of-root-key"},
	}
	for _, change := range changes {
		change(&s.config)
	}
	s.start()
	t.Cleanup(func() { s.stop() })
	s.addKey("/users", "web-team", owner, "")
	s.addKey("/users", "billing-app", stranger, "")
	s.addKey("/keys", "web-team", readOnly, "read-only")
	s.addKey("/keys", "web-team", noDelete, "no-delete")
	s.versionedBucket(owner, "site")
	return s
}

func (s *site) start() {
	ctx, cancel := context.WithCancel(context.Background())
	var err error
	s.Server, err = server.Open(ctx, s.config)
	must(s.t, err)
	ended := make(chan error)
	go func() { ended <- s.Run(ctx) }()
	s.stop = func() {
		cancel()
		must(s.t, <-ended)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

// eventually waits for the server's background jobs.
func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	tick, limit := time.Tick(20*time.Millisecond), time.After(time.Minute)
	for !done() {
		select {
		case <-tick:
		case <-limit:
			t.Fatalf("%s did not happen", what)
		}
	}
}

func (s *site) addKey(route, user string, key caller, mode string) {
	s.t.Helper()
	body, err := json.Marshal(map[string]string{"user": user, "access_key": string(key), "secret_key": key.secret(), "mode": mode})
	must(s.t, err)
	s.call(root, "POST /api/v1"+route, string(body)).is(200)
}

func (s *site) versionedBucket(who caller, name string) {
	s.t.Helper()
	s.call(who, "PUT /"+name, "").is(200)
	s.call(who, "PUT /"+name+"?versioning", "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>").is(200)
}

func objectPath(key string) string { return "/site/" + httpbinding.EscapePath(key, false) }

// put writes an object in "site" a second after the last, and returns its version.
func (s *site) put(key, content string, headers ...string) string {
	s.t.Helper()
	s.clock.Advance(time.Second)
	return s.call(owner, "PUT "+objectPath(key), content, headers...).is(200).header.Get("X-Amz-Version-Id")
}

// holds checks an object of "site" through S3.
func (s *site) holds(key, content string) reply {
	s.t.Helper()
	r := s.call(root, "GET "+objectPath(key), "").is(200)
	equal(s.t, "the content of "+key, r.body, content)
	return r
}

func newRequest(t testing.TB, base, line, body string, headers []string) *http.Request {
	t.Helper()
	method, path, _ := strings.Cut(line, " ")
	r, err := http.NewRequestWithContext(t.Context(), method, base+path, strings.NewReader(body))
	must(t, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Set(name, value)
	}
	return r
}

// call sends "METHOD /path" to S3 or the admin API. Each header is "Name: value".
func (s *site) call(who caller, line, body string, headers ...string) reply {
	s.t.Helper()
	base := s.S3URL()
	if strings.Contains(line, " /api/") {
		base = s.AdminURL()
	}
	r := newRequest(s.t, base, line, body, append(headers, "X-Amz-Content-Sha256: UNSIGNED-PAYLOAD"))
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	must(s.t, signer.SignHTTP(s.t.Context(), aws.Credentials{AccessKeyID: string(who), SecretAccessKey: who.secret()}, r, "UNSIGNED-PAYLOAD", "s3", s.config.Region, s.config.Engine.Now()))
	return send(s.t, http.DefaultClient, r)
}

type reply struct {
	t       testing.TB
	request string
	status  int
	header  http.Header
	body    string
}

func send(t testing.TB, client *http.Client, r *http.Request) reply {
	t.Helper()
	response, err := client.Do(r)
	must(t, err)
	body, err := io.ReadAll(response.Body)
	must(t, err)
	must(t, response.Body.Close())
	return reply{t, r.Method + " " + r.URL.RequestURI(), response.StatusCode, response.Header, string(body)}
}

// text returns what a reader of the page sees.
func (r reply) text() string {
	_, main, isPage := strings.Cut(r.body, "<main")
	if !isPage {
		return r.body
	}
	return strings.Join(strings.Fields(html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString("<"+main, ""))), " ")
}

func (r reply) is(status int) reply {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("%s: got %d, want %d: %.600s", r.request, r.status, status, r.text())
	}
	return r
}

func (r reply) says(phrases ...string) reply {
	r.t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(r.text(), phrase) {
			r.t.Errorf("%s does not say %q: %.1500s", r.request, phrase, r.text())
		}
	}
	return r
}

func (r reply) omits(phrases ...string) reply {
	r.t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(r.text(), phrase) {
			r.t.Errorf("%s says %q: %.1500s", r.request, phrase, r.text())
		}
	}
	return r
}

// all returns the first group of each match in the markup, unescaped.
func (r reply) all(pattern string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(r.body, -1) {
		found = append(found, html.UnescapeString(match[1]))
	}
	return found
}

func (r reply) find(pattern string) string {
	r.t.Helper()
	found := r.all(pattern)
	if len(found) == 0 {
		r.t.Fatalf("%s has no %s: %.1500s", r.request, pattern, r.text())
	}
	return found[0]
}

func (r reply) field(name string) string {
	r.t.Helper()
	return r.find(`name="` + name + `"[^>]* value="([^"]*)"`)
}

func (r reply) textArea() string {
	r.t.Helper()
	return r.find(`(?s)<textarea[^>]*>\n(.*?)</textarea>`)
}

// visitor is a browser without a script: it keeps cookies, and follows no redirect unasked.
type visitor struct {
	t      testing.TB
	base   string
	client *http.Client
	token  string
	// host, if set, is the name under which base is reached.
	host string
	// headers go with every request.
	headers []string
}

func newVisitor(t testing.TB, base string, headers ...string) *visitor {
	jar, err := cookiejar.New(nil)
	must(t, err)
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &visitor{t: t, base: base, headers: headers, client: &http.Client{Jar: jar, CheckRedirect: stay}}
}

func (s *site) signIn(who caller, headers ...string) *visitor {
	s.t.Helper()
	return newVisitor(s.t, s.AdminURL(), headers...).signIn(who)
}

func (v *visitor) signIn(who caller) *visitor {
	v.t.Helper()
	v.post("/sign-in", "access_key", string(who), "secret_key", who.secret()).is(303)
	v.token = v.get("/buckets").is(200).field("csrf")
	return v
}

func (v *visitor) do(line, body string, headers ...string) reply {
	v.t.Helper()
	r := newRequest(v.t, v.base, line, body, append(headers, v.headers...))
	r.Host = cmp.Or(v.host, r.Host)
	return send(v.t, v.client, r)
}

func (v *visitor) get(path string) reply {
	v.t.Helper()
	return v.do("GET "+path, "")
}

const formType = "Content-Type: application/x-www-form-urlencoded"

// post sends a form, whose fields are given as name, value, name, value.
func (v *visitor) post(path string, fields ...string) reply {
	v.t.Helper()
	form := url.Values{"csrf": {v.token}}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	return v.do("POST "+path, form.Encode(), formType)
}

func (v *visitor) follow(r reply) reply {
	v.t.Helper()
	return v.get(r.is(303).header.Get("Location")).is(200)
}

// confirm presses the button of a confirmation.
func (v *visitor) confirm(r reply) reply {
	v.t.Helper()
	fields := []string{"confirmed", r.is(200).field("confirmed")}
	for _, name := range r.all(`<input type="hidden" name="([^"]*)"`) {
		fields = append(fields, name, r.field(name))
	}
	return v.post(r.find(`<form class="card narrow" method="post" action="([^"]*)"`), fields...)
}

func (v *visitor) upload(query, content string) reply {
	v.t.Helper()
	return v.do("PUT /buckets/site/upload?"+query, content, "X-Csrf-Token: "+v.token, "Content-Type: text/plain")
}

// about returns the address of a page about a key in "site".
func about(page, key string) string { return "/buckets/site/" + page + "?key=" + url.QueryEscape(key) }

// names returns the rows of the object browser.
func (r reply) names() []string { return r.all(`</svg><span class="name">([^<]*)</span></a>`) }
