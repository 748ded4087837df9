package bench

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
	"s3gateway/internal/proctest"
	"s3gateway/internal/retention"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

var consoleKeys = flag.Int("console-keys", 1_000_000, "keys in the larger bucket of BenchmarkConsolePages; the smaller has a hundredth") //nolint:gochecknoglobals // Flags are parsed before any benchmark runs.

// fillForConsole makes a bucket whose pages are hard to keep quick: one flat folder,
// a snapshot that has none of it, one that has all, and work queued for every key.
func fillForConsole(b *testing.B, keys int) string {
	dir, ctx := b.TempDir(), b.Context()
	e := openEngine(b, dir, layout.Plain)
	bucket, err := e.CreateBucket(ctx, bucketName, "root", engine.BucketOptions{})
	must(b, err)
	rules, err := retention.ParseFile([]byte(`{"Rules": [{"Status": "Enabled", "Filter": {}, "Expiration": {"Days": 1000}}]}`))
	must(b, err)
	must(b, e.SetRules(ctx, bucket, rules))
	publish := func() {
		_, err := history.New(e).Publish(ctx, history.PublishRequest{Path: engine.Path{Bucket: bucketName}})
		must(b, err)
	}
	publish()
	inParallel(b, keys, func(i int) error {
		_, err := e.Put(ctx, engine.Destination{Bucket: bucket, Key: "data/" + keyName(i), Owner: "root"}, meta.Attributes{},
			engine.Payload{Body: io.LimitReader(text(i), 64), Size: 64})
		return err
	})
	publish()
	// Or else the server would look through the keys for the rule while it is timed.
	_, err = lifecycle.New(lifecycle.Options{Engine: e, Log: slog.New(slog.DiscardHandler)}).Run(ctx, engine.Path{})
	must(b, errors.Join(err, e.Close()))
	return dir
}

// timeConsolePages returns the median of 21 loads of each page, in milliseconds.
func timeConsolePages(b *testing.B, program string, keys int) map[string]float64 {
	server, err := proctest.Start(proctest.Command(program, proctest.RootEnv(), "--data", fillForConsole(b, keys)))
	must(b, err)
	defer server.Kill()
	jar, err := cookiejar.New(nil)
	must(b, err)
	client := &http.Client{Jar: jar, Transport: new(http.Transport)}
	read := func(response *http.Response, err error) {
		must(b, err)
		_, err = io.Copy(io.Discard, response.Body)
		if must(b, errors.Join(err, response.Body.Close())); response.StatusCode != http.StatusOK || response.Request.URL.Path == "/sign-in" {
			b.Fatalf("%s answered %s", response.Request.URL, response.Status)
		}
	}
	read(client.PostForm(server.AdminURL+"/sign-in", url.Values{"access_key": {proctest.AccessKey}, "secret_key": {proctest.SecretKey}})) //nolint:bodyclose // read does.

	const top, folder = "/buckets/" + bucketName, "/buckets/" + bucketName + "?prefix=data/"
	middle, times := "data/"+string(keyName(keys/2)), make(map[string]float64)
	for name, path := range map[string]string{
		"overview": "/", "buckets": "/buckets", "tiers": "/tiers", "new-migration": "/migrations/new",
		"top": top, "folder": folder, "middle": folder + "&after=" + middle, "deleted": folder + "&deleted=1",
		"empty-past-top": top + "?snapshot=1", "empty-past": folder + "&at=2020-01-01T00:00:00", "full-past": folder + "&snapshot=2",
		"object": top + "/object?key=" + middle, "activity": top + "/activity", "lifecycle": top + "/lifecycle", "settings": top + "/settings",
		"snapshots": top + "/snapshots", "compare": top + "/snapshots/compare?from=2",
	} {
		var loads []float64
		for range 21 {
			began := time.Now()
			read(client.Get(server.AdminURL + path)) //nolint:bodyclose // read does.
			loads = append(loads, 1000*time.Since(began).Seconds())
		}
		times[name] = median(loads)
	}
	return times
}

// BenchmarkConsolePages compares the time of each page on a small and a large bucket.
func BenchmarkConsolePages(b *testing.B) {
	program := proctest.Build(b)
	small, large := timeConsolePages(b, program, max(1, *consoleKeys/100)), timeConsolePages(b, program, *consoleKeys)
	var worst float64
	var table strings.Builder
	for _, name := range slices.Sorted(maps.Keys(small)) {
		fmt.Fprintf(&table, "%-15s %8.2f ms %8.2f ms %6.2fx\n", name, small[name], large[name], large[name]/small[name])
		worst = max(worst, large[name]/small[name])
	}
	// A benchmark's own log is cut off after ten lines.
	fmt.Printf("page, median with %d keys, with %d keys, ratio\n%s", max(1, *consoleKeys/100), *consoleKeys, &table)
	b.ReportMetric(worst, "worst-ratio")
	b.ReportMetric(slices.Max(slices.Collect(maps.Values(large))), "slowest-ms")
}
