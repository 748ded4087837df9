package history_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// rig is a store with a versioned bucket "b", whose jobs run only when time passes.
type rig struct {
	*enginetest.Store
	t        *testing.T
	service  *history.Service
	cleaners *lifecycle.Service
	bucket   meta.Bucket
}

func newRig(t *testing.T) *rig {
	r := &rig{Store: enginetest.New(t), t: t}
	r.bucket = r.NewBucket("b", meta.VersioningEnabled)
	r.attach()
	return r
}

func (r *rig) attach() {
	r.service, r.cleaners = history.New(r.Engine), lifecycle.New(lifecycle.Options{Engine: r.Engine, Log: r.Options.Log})
}

func name(key meta.Key) engine.Name    { return engine.Name{Bucket: "b", Key: key} }
func path(prefix meta.Key) engine.Path { return engine.Path{Bucket: "b", Prefix: prefix} }

// must returns a function that unwraps a result.
func must[T any](value T, err error) func(*rig) T {
	return func(r *rig) T {
		r.t.Helper()
		r.Must(err)
		return value
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func refused[T any](_ T, err error) func(*rig, string) {
	return func(r *rig, reason string) {
		r.t.Helper()
		if err == nil || !strings.Contains(err.Error(), reason) {
			r.t.Errorf("got %v, want a refusal with %q", err, reason)
		}
	}
}

func (r *rig) put(key meta.Key, contents ...string) (last meta.Version) {
	for _, content := range contents {
		last = r.Write(r.bucket, key, []byte(content))
	}
	return last
}

func (r *rig) delete(key meta.Key) { r.Must(r.Remove(r.bucket, key, "")) }

func (r *rig) pass(d time.Duration) {
	r.t.Helper()
	r.Clock.Advance(d)
	for range 2 {
		r.Must(errors.Join(enginetest.RunJobs(r.t.Context(), append(r.service.Jobs(), r.cleaners.Jobs()...)...), r.Collect(r.t.Context())))
	}
}

func (r *rig) useTier(change lifecycle.TierChange, prefix meta.Key) {
	must(r.cleaners.SetTier(r.t.Context(), change))(r)
	must(r.cleaners.Assign(r.t.Context(), lifecycle.Assignment{Tier: change.Name, Path: path(prefix)}))(r)
}

func (r *rig) publish(prefix meta.Key) meta.Snapshot {
	return must(r.service.Publish(r.t.Context(), history.PublishRequest{Path: path(prefix)}))(r)
}

// trail returns a key's events, oldest first, with their version numbers.
func (r *rig) trail(key meta.Key) string {
	var text string
	for _, e := range must(r.service.Trail(r.t.Context(), history.Query{Path: path(""), Key: key, Limit: 1000}))(r).Events {
		text = strings.TrimSuffix(fmt.Sprint(e.Action, ":", e.Number), ":0") + " " + text
	}
	return strings.TrimSpace(text)
}

// contents lists a view in pages of two, and reads every key of it.
func (r *rig) contents(view meta.View) map[meta.Key]string {
	all := make(map[meta.Key]string)
	for opts, more := (meta.ListOptions{View: view, Limit: 2}), true; more; {
		page := must(r.ListObjects(r.t.Context(), r.bucket, opts))(r)
		for _, e := range page.Entries {
			v, content, err := r.ReadAll(engine.Ref{Bucket: r.bucket, Key: e.Key, View: view})
			r.Must(err)
			equal(r.t, "the version that is listed", e.Record.ID(), v.ID())
			all[e.Key], opts.After = string(content), e.Key
		}
		more = page.Truncated
	}
	return all
}

func (r *rig) expect(view meta.View, want string) {
	r.t.Helper()
	equal(r.t, "contents", strings.TrimPrefix(fmt.Sprint(r.contents(view)), "map"), "["+want+"]")
}
