package history_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/refusal"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// model remembers the present whenever a snapshot is published or time passes.
type model struct {
	*rig
	random *rand.Rand
	past   map[meta.View]map[meta.Key]meta.VersionID
	// written has the content of every ETag.
	written map[meta.ETag]string
}

func TestHistoryAgainstAModel(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			m := model{newRig(t), rand.New(rand.NewPCG(seed, 0)), make(map[meta.View]map[meta.Key]meta.VersionID), make(map[meta.ETag]string)}
			if seed%2 == 1 {
				m.useTier(lifecycle.TierChange{Name: "tight", MaxVersions: new(int64(2)), Trash: new(units.Duration(time.Minute))}, "")
			}
			for range 300 {
				before := m.entries()
				m.step(before)
				m.checkTrail(before)
			}
			m.checkViews()
		})
	}
}

func (m model) entries() []meta.Entry[meta.ListedVersion] {
	return must(m.ListVersions(m.t.Context(), m.bucket, meta.ListOptions{Limit: 1000}, ""))(m.rig).Entries
}

// allowRefusal fails the test for anything but success, or the store's state ruling a call out.
func (m model) allowRefusal(err error) {
	if !errors.As(err, new(*refusal.Error)) && !errors.As(err, new(*engine.MarkerError)) && !errors.Is(err, engine.ErrInSnapshot) {
		m.Must(err)
	}
}

func (m model) step(entries []meta.Entry[meta.ListedVersion]) {
	keys := []meta.Key{"a", "a/1", "a/2", "a/b/1", "b/1", "b\x00", "c"}
	ctx, key, n := m.t.Context(), keys[m.random.IntN(len(keys))], m.random.IntN(40)
	if n < 13 || len(entries) == 0 {
		content := string(enginetest.Noise(0, 9000)) + fmt.Sprint(m.random.IntN(6))
		m.written[m.put(key, content).ETag] = content
		return
	}
	var err error
	switch e := entries[m.random.IntN(len(entries))]; {
	case n < 16:
		m.delete(key)
	case n < 21:
		err = m.Remove(m.bucket, e.Key, e.Record.ID())
	case n < 23:
		_, err = m.service.RestoreVersion(ctx, history.VersionRequest{Name: name(e.Key), Version: engine.Selector(e.Record.ID())})
	case n < 25:
		_, err = m.service.Undelete(ctx, history.Keys{Name: name(key), Recursive: true})
	case n == 25:
		_, err = m.service.Archive(ctx, history.ArchiveRequest{Name: name(e.Key), Archived: m.random.IntN(2) == 0})
	case n == 26:
		_, err = m.service.StartRestore(ctx, history.RestoreRequest{Path: path(key[:1]), At: m.Clock.Now().Add(-30 * time.Second)})
	case n == 27:
		_, err = m.service.Purge(ctx, history.PurgeRequest{Keys: history.Keys{Name: name(key)}})
	case n == 28:
		m.Reboot(m.Cut(m.random.Uint64()))
		m.attach()
	case n == 29:
		m.deleteSnapshot()
	case n < 32:
		m.remember(m.publish(key[:m.random.IntN(2)]).View())
	default:
		m.remember(meta.ViewAt(m.Clock.Now()))
		m.pass(20 * time.Second)
		err = enginetest.RunJobs(ctx, m.Jobs()...)
	}
	m.allowRefusal(err)
}

func (m model) deleteSnapshot() {
	if all := must(m.service.Snapshots(m.t.Context(), history.SnapshotQuery{Path: path("")}))(m.rig).Snapshots; len(all) > 0 {
		s := all[m.random.IntN(len(all))]
		must(m.service.DeleteSnapshot(m.t.Context(), history.DeleteRequest{Path: path(""), Number: s.Number}))(m.rig)
		delete(m.past, s.View())
	}
}

func (m model) remember(view meta.View) {
	m.past[view] = m.ids(meta.View{})
	maps.DeleteFunc(m.past[view], func(key meta.Key, _ meta.VersionID) bool { return !strings.HasPrefix(string(key), string(view.Prefix)) })
}

// checkTrail requires an event for each entry, and for each version that has just
// gone, unless its key went with all its events.
func (m model) checkTrail(before []meta.Entry[meta.ListedVersion]) {
	made, removed, hasEvents := make(map[meta.VersionID]int), make(map[meta.VersionID]bool), make(map[meta.Key]bool)
	for _, e := range must(m.service.Trail(m.t.Context(), history.Query{Path: path(""), Limit: 1000}))(m.rig).Events {
		hasEvents[e.Key], removed[e.Version] = true, removed[e.Version] || e.Action == meta.Removed
		if slices.Contains([]meta.Action{meta.Created, meta.Updated, meta.Restored, meta.Deleted}, e.Action) {
			made[e.Version]++
		}
	}
	present := make(map[meta.VersionID]bool)
	for _, e := range m.entries() {
		present[e.Record.ID()] = true
		equal(m.t, "events that made an entry", made[e.Record.ID()], 1)
	}
	for _, e := range before {
		if id := e.Record.ID(); !e.Record.Marker && hasEvents[e.Key] {
			equal(m.t, "a removal is recorded", removed[id], !present[id])
		}
	}
}

func (m model) checkViews() {
	present := make(map[meta.VersionID]meta.ETag)
	for _, e := range m.entries() {
		present[e.Record.ID()] = e.Record.ETag
	}
	for view, want := range m.past {
		// A snapshot has lost nothing. A moment lacks exactly what has been removed.
		maps.DeleteFunc(want, func(_ meta.Key, id meta.VersionID) bool { return view.Snapshot == 0 && present[id] == "" })
		equal(m.t, fmt.Sprint("view ", view), fmt.Sprint(m.ids(view)), fmt.Sprint(want))
		contents := m.contents(view)
		for key, id := range want {
			equal(m.t, "the content is right", contents[key] == m.written[present[id]], true)
		}
		m.expectFolders(view, want)
	}
}

func (r *rig) ids(view meta.View) map[meta.Key]meta.VersionID {
	all := make(map[meta.Key]meta.VersionID)
	for _, e := range must(r.ListObjects(r.t.Context(), r.bucket, meta.ListOptions{View: view, Limit: 1000}))(r).Entries {
		all[e.Key] = e.Record.ID()
	}
	return all
}

func (r *rig) expectFolders(view meta.View, keys map[meta.Key]meta.VersionID) {
	var got, want []meta.Key
	for key := range keys {
		want = append(want, meta.Key(strings.SplitAfter(string(key), "/")[0]))
	}
	for opts, more := (meta.ListOptions{View: view, Delimiter: "/", Limit: 1}), len(keys) > 0; more; {
		page := must(r.ListObjects(r.t.Context(), r.bucket, opts))(r)
		opts.After, _ = page.End()
		got, more = append(got, opts.After), page.Truncated
	}
	slices.Sort(want)
	equal(r.t, "top level", fmt.Sprint(got), fmt.Sprint(slices.Compact(want)))
}
