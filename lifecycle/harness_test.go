package lifecycle_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

const day = units.Day

// rig is a store with a bucket "b". Its clock starts at 10:00 UTC, and the jobs
// run only when the test lets time pass.
type rig struct {
	*enginetest.Store
	t       *testing.T
	service *lifecycle.Service
	bucket  meta.Bucket
}

func newRig(t *testing.T, state meta.Versioning, changes ...func(*engine.Options)) *rig {
	r := &rig{Store: enginetest.New(t, changes...), t: t}
	r.bucket = r.NewBucket("b", state)
	r.attach()
	return r
}

func (r *rig) attach() {
	r.service = lifecycle.New(lifecycle.Options{Engine: r.Engine, Log: r.Options.Log})
}

// rulesJSON wraps rules that lack only their Status, and an empty Filter if none is given.
func rulesJSON(rules ...string) []byte {
	full := make([]string, len(rules))
	for i, rule := range rules {
		if !strings.Contains(rule, `"Filter"`) {
			rule += `, "Filter": {}`
		}
		full[i] = fmt.Sprintf(`{"ID": "r%d", "Status": "Enabled", %s}`, i+1, rule)
	}
	return []byte(`{"Rules": [` + strings.Join(full, ",") + `]}`)
}

func (r *rig) setRules(rules ...string) {
	r.t.Helper()
	parsed, err := retention.ParseFile(rulesJSON(rules...))
	r.Must(err)
	r.Must(r.SetRules(r.t.Context(), r.bucket, parsed))
}

func (r *rig) assign(tier meta.TierName, prefix meta.Key) {
	r.t.Helper()
	_, err := r.service.Assign(r.t.Context(), lifecycle.Assignment{Tier: tier, Path: engine.Path{Bucket: "b", Prefix: prefix}})
	r.Must(err)
}

func (r *rig) setTier(t retention.Tier) {
	r.t.Helper()
	_, err := r.service.SetTier(r.t.Context(), lifecycle.TierChange{Name: t.Name, MaxVersions: &t.MaxVersions, MaxAge: &t.MaxAge, Trash: &t.Trash, MaxPerFolder: &t.MaxPerFolder})
	r.Must(err)
}

func (r *rig) useTier(t retention.Tier) {
	t.Name = "custom"
	r.setTier(t)
	r.assign(t.Name, "")
}

func (r *rig) put(key meta.Key, times int) (last meta.Version) {
	r.t.Helper()
	for range times {
		last = r.Write(r.bucket, key, []byte("content"))
	}
	return last
}

func (r *rig) delete(key meta.Key) { r.Must(r.Remove(r.bucket, key, "")) }

func (r *rig) pin(key meta.Key, version engine.Selector, pinned bool) {
	r.t.Helper()
	_, err := r.service.Pin(r.t.Context(), lifecycle.Pin{Name: engine.Name{Bucket: "b", Key: key}, Version: version, Pinned: pinned})
	r.Must(err)
}

// pass moves the clock, and lets the background jobs run out.
func (r *rig) pass(d time.Duration) {
	r.t.Helper()
	r.Clock.Advance(d)
	// A pass that was under way covers only what was due when it began.
	for range 2 {
		r.Must(errors.Join(enginetest.RunJobs(r.t.Context(), r.service.Jobs()...), r.Collect(r.t.Context())))
	}
}

func (r *rig) listed() []meta.Entry[meta.ListedVersion] {
	r.t.Helper()
	page, err := r.ListVersions(r.t.Context(), r.bucket, meta.ListOptions{Limit: 1 << 20}, "")
	r.Must(err)
	return page.Entries
}

// expect compares the listing, written as "key:number", with "x" for a marker
// and a class other than STANDARD after "@".
func (r *rig) expect(want string) {
	r.t.Helper()
	var got []string
	for _, e := range r.listed() {
		word := fmt.Sprintf("%s:%d", e.Key, e.Record.Number)
		if e.Record.Marker {
			word = string(e.Key) + ":x"
		}
		if e.Record.Class != meta.Standard {
			word += "@" + e.Record.Class.String()
		}
		got = append(got, word)
	}
	if strings.Join(got, " ") != want {
		r.t.Errorf("at %v the bucket has %q, want %q", r.Clock.Now(), strings.Join(got, " "), want)
	}
}

// expectChange requires that the listing changes exactly when d has passed.
func (r *rig) expectChange(d time.Duration, before, after string) {
	r.t.Helper()
	r.pass(d - time.Millisecond)
	r.expect(before)
	r.pass(time.Millisecond)
	r.expect(after)
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}
