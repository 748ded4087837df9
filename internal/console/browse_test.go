package console_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"s3gateway/internal/admin"
	"s3gateway/internal/auth"
	"s3gateway/internal/console"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/jobs"
	"s3gateway/internal/metrics"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
	"s3gateway/s3api"
)

// bench is a console whose store a test can reach, and whose calls it can see.
type bench struct {
	*enginetest.Store
	*visitor
	site   meta.Bucket
	runner *jobs.Runner

	mu    sync.Mutex
	calls []string
	// beforePut runs just before S3 gets a PUT.
	beforePut func()
}

func newBench(t *testing.T, background ...jobs.Job) *bench {
	b := &bench{Store: enginetest.New(t)}
	e, log := b.Engine, b.Options.Log
	b.site, b.runner = b.NewBucket("site", meta.VersioningEnabled), jobs.NewRunner(e.Now, log, background...)
	keys, err := auth.Open(t.Context(), e, auth.Key{Access: "root-key", Secret: "secret-of-root-key"})
	must(t, err)
	watched := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			b.mu.Lock()
			b.calls = append(b.calls, r.URL.RequestURI())
			if b.beforePut != nil && r.Method == http.MethodPut {
				b.beforePut()
			}
			b.mu.Unlock()
			next.ServeHTTP(w, r)
		})
	}
	const region = "us-east-1"
	measured := metrics.New(metrics.Sources{Engine: e})
	server := httptest.NewServer(console.New(console.Options{
		S3: watched(s3api.New(s3api.Options{Engine: e, Keys: keys, Region: region, Now: e.Now, Log: log, Observe: measured.Observe})),
		Admin: watched(admin.New(admin.Options{
			Engine: e, Migrations: migration.New(migration.Options{Engine: e, Log: log}), Lifecycle: lifecycle.New(lifecycle.Options{Engine: e, Log: log}),
			History: history.New(e), Jobs: b.runner, Keys: keys, Metrics: measured.Handler(), Region: region, Log: log,
		})),
		Engine: e, Keys: keys, Requests: measured.Recent, Region: region, S3URL: "http://127.0.0.1:9000", Log: log,
		Client: func(r *http.Request) (netip.Addr, bool) { return s3api.ClientOf(r, nil) },
	}))
	t.Cleanup(server.Close)
	b.visitor = newVisitor(t, server.URL).signIn(root)
	return b
}

func (b *bench) write(format string, n int) (keys []string) {
	for i := range n {
		keys = append(keys, fmt.Sprintf(format, i))
		b.Write(b.site, meta.Key(keys[i]), nil)
	}
	return keys
}

// allNames follows "Next page" to the end.
func (b *bench) allNames(path string) (names []string) {
	b.t.Helper()
	for next := []string{path}; len(next) > 0; {
		page := b.get(next[0]).is(200)
		if len(page.names()) > 100 {
			b.t.Errorf("%s has %d rows", next[0], len(page.names()))
		}
		names, next = append(names, page.names()...), page.all(`rel="next" href="([^"]*)"`)
	}
	return names
}

func TestEveryWayOfBrowsingPagesThroughAll(t *testing.T) {
	b := newBench(t)
	files := b.write("%03d", 150)
	b.write("%03d/inner", 120)
	then := slices.Clone(files)
	for _, name := range files[:120] {
		then = append(then, name+"/")
	}
	b.post("/buckets/site/snapshots").is(303)
	b.post("/buckets/site/snapshots", "prefix", "007/").is(303)
	at := b.Now().Format("2006-01-02T15:04")

	b.Clock.Advance(time.Second)
	b.write("%03d", 20)
	later := []string{b.write("later-%d", 1)[0], "new/"}
	b.write("new/%d", 1)
	must(t, errors.Join(b.Remove(b.site, "100", ""), b.Remove(b.site, "101/inner", "")))
	ever := slices.Concat(then, later)
	now := slices.DeleteFunc(slices.Clone(ever), func(name string) bool { return name == "100" || name == "101/" })

	for query, want := range map[string][]string{
		"": now, "deleted=1": ever, "at=" + at: then, "at=" + at + "&search=1": then, "snapshot=1": then, "snapshot=2": {"007/"},
		"at=2020-01-01T00:00:00": nil, "filter=later": later[:1], "with=prefix%3D101%252F&snapshot=1": {"inner"},
	} {
		equal(t, "the names for "+query, strings.Join(b.allNames("/buckets/site?"+query), " "), strings.Join(slices.Sorted(slices.Values(want)), " "))
	}
	b.get(b.get("/buckets/site?snapshot=1").find(`<a class="item" href="([^"]*)"`)).says("This is version 1")
	b.get("/buckets/site?at=yesterday").is(400).says("not a time")
}

func TestNoPageScansABucketUnasked(t *testing.T) {
	b := newBench(t)
	b.write("zebra-%d", 1)
	b.post("/buckets/site/snapshots").is(303)
	b.write("big/%04d", 3100)
	b.write("zebra-%d", 1)

	// Little of the bucket is in the snapshot, and that comes last.
	equal(t, "the top", strings.Join(b.get("/buckets/site?snapshot=1").says("big/ may have been empty").names(), " "), "big/ zebra-0")
	sparse := b.get("/buckets/site?snapshot=1&prefix=big/").says("Nothing so far", "may read the whole bucket")
	equal(t, "where the page gave up", strings.Contains(sparse.find(`rel="next" href="([^"]*)"`), "after=big%2F2999"), true)
	compared := b.get("/buckets/site/snapshots/compare?from=1").says("big/0999").omits("big/1000")
	for _, pattern := range console.Routes() {
		if path, isPage := strings.CutPrefix(routeLine(pattern), "GET "); isPage {
			b.get(strings.Replace(path, "index.html", "zebra-0", 1))
		}
	}
	b.mu.Lock()
	for _, call := range b.calls {
		scans := func(part string) bool { return strings.Contains(call, part) }
		if slices.ContainsFunc([]string{"--snap-", "--at-", "/preview", "/plan", "/prune", "/cleanup", "/check"}, scans) || scans("/usage") && call != "/api/v1/usage?top=0" {
			t.Errorf("a page made the call %s", call)
		}
	}
	b.mu.Unlock()

	b.get(sparse.find(`id="search-on" href="([^"]*)"`)).says("No more objects")
	b.get(compared.find(`rel="next" href="([^"]*)"`)).says("big/1000")
}

func TestAFailingJobIsShown(t *testing.T) {
	b := newBench(t, jobs.Job{Name: "collect", Idle: time.Hour, Step: func(context.Context) (bool, error) { return false, errors.New("the disk is full") }})
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { b.runner.Run(ctx) })
	defer running.Wait()
	defer cancel()
	eventually(t, "the failure", func() bool { return b.runner.Statuses()[0].Failures > 0 })
	b.get("/").says("1 failing", "the disk is full")
}

func TestAnIndexThatIsDownSignsNobodyOut(t *testing.T) {
	b := newBench(t)
	b.Stop()
	r := b.get("/buckets/site").is(503).says("is not available")
	equal(t, "cookies that are set", r.header.Get("Set-Cookie"), "")
}
