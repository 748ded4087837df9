package faults

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/units"
	"s3gateway/meta"
	"s3gateway/migration"
)

func (w *world) check() []meta.Problem {
	w.t.Helper()
	found, err := w.Check(w.t.Context(), engine.CheckOptions{ReadData: true})
	w.Must(err)
	return found.Problems
}

func TestCheckRepairsFromAMigrationVersion(t *testing.T) {
	w := newWorld(t)
	w.Must(errors.Join(errOf(w.Compact(t.Context())), w.migrate(layout.Encrypted)))
	want, delta := w.state(), w.BlobOf(w.first).Layout
	// The base, so that the delta cannot be read either.
	w.Corrupt(w.BlobOf(meta.Version{Blob: delta.Base}).Layout.Segments[0])
	problems := w.check()
	if len(problems) != 2 || !problems[0].Repaired || !problems[1].Repaired || problems[1].Version != w.first.ID() {
		t.Fatalf("%+v", problems)
	}
	if w.expectState(want); len(w.check()) > 0 || w.BlobOf(meta.Version{Blob: delta.Base}).Layout.Segments[0].Format != layout.Encrypted {
		t.Error("the repair left damage, or undid the migration")
	}
	m := w.migrations()
	w.Must(run(errOf(m.Rollback(t.Context(), 1, migration.RollbackRequest{})), m.Jobs()...))
	if status, err := m.Status(t.Context(), 1); err != nil || status.RolledBack != 3 {
		t.Errorf("%+v, %v", status, err)
	}
}

func TestCheckNamesWhatItCannotRepair(t *testing.T) {
	w := newWorld(t)
	w.Damaged = true
	w.Must(w.uploadWithAPart())
	old := w.BlobOf(w.first).Layout.Segments[0]
	w.Must(w.migrate(layout.Encrypted))
	for _, segment := range []layout.Segment{old, w.BlobOf(w.first).Layout.Segments[0], w.part.Segment} {
		w.Corrupt(segment)
	}
	problems := w.check()
	if len(problems) != 2 || problems[0].Repaired || problems[0].Version != w.first.ID() || problems[1].Key != "parts" || !strings.Contains(problems[1].Detail, "part 1") {
		t.Errorf("%+v", problems)
	}
}

func TestScrubFindsAndRepairsByItself(t *testing.T) {
	w := newWorld(t)
	w.Options.ScrubEvery = 30 * units.Day
	w.Restart()
	w.Must(w.migrate(layout.Encrypted))
	for i := range 5 {
		w.Write(w.plain, meta.Key(fmt.Sprint("large-", i)), make([]byte, 8<<20))
	}
	lost := w.Write(w.plain, "unmigrated", []byte("content"))
	w.Corrupt(w.BlobOf(w.first).Layout.Segments[0])
	w.Corrupt(w.BlobOf(lost).Layout.Segments[0])
	after := func(days int) engine.Scrub {
		for range days {
			w.Clock.Advance(units.Day)
		}
		w.Must(w.job("scrub"))
		s, err := engine.View(t.Context(), w.Engine, engine.ReadScrub)
		w.Must(err)
		return s
	}
	if after(0); after(29).Damaged != 0 {
		t.Error("it ran early")
	}
	if s := after(1); s.Repaired != 1 || s.Damaged != 1 || s.Problems[0].Key != "unmigrated" || !s.Finished.Equal(w.Now()) {
		t.Errorf("%+v", s)
	}
	w.Must(w.Remove(w.plain, "unmigrated", ""))
	if problems := w.check(); len(problems) > 0 || after(0).Damaged != 0 {
		t.Errorf("a clean check left %+v and %+v", problems, after(0))
	}
}
