package faults

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/layout"
	"s3gateway/meta"
	"s3gateway/migration"
)

func (w *world) damagedVersions() (ids []meta.VersionID) {
	w.t.Helper()
	found, err := w.Check(w.t.Context(), engine.CheckOptions{})
	w.Must(err)
	for _, p := range found.Problems {
		ids = append(ids, p.Version)
	}
	return ids
}

func TestDamageStaysKnownWhoeverFoundIt(t *testing.T) {
	for name, find := range map[string]func(*world){
		"a check":     func(w *world) { w.Must(errOf(w.Check(w.t.Context(), engine.CheckOptions{ReadData: true}))) },
		"a migration": func(w *world) { w.Must(w.migrate(layout.Encrypted)) },
		"a download": func(w *world) {
			if w.hasFirstVersion() {
				w.t.Error("it was served")
			}
		},
		"a backup": (*world).backUp,
		"a compaction": func(w *world) {
			w.Must(w.Remove(w.plain, "key", ""))
			_, _ = w.Compact(w.t.Context()) // It fails on the damage.
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			damaged := w.BlobOf(w.first).Layout.Segments[0]
			w.Corrupt(damaged)
			if ids := w.damagedVersions(); len(ids) > 0 {
				t.Fatalf("a plain check read data: %v", ids)
			}
			find(w)
			for range 2 {
				w.Restart()
				if ids := w.damagedVersions(); !slices.Equal(ids, []meta.VersionID{w.first.ID()}) {
					t.Errorf("a plain check names %v", ids)
				}
			}
			w.Must(w.Remove(w.versioned, "key", w.first.ID()))
			ids := w.damagedVersions()
			suspects, err := engine.View(t.Context(), w.Engine, meta.Reader.Suspects)
			if w.Must(err); len(ids)+len(suspects) > 0 {
				t.Errorf("after the delete, the check names %v, and suspects %v", ids, suspects)
			}
		})
	}
}

func TestMigrationCountsWhatItCannotRead(t *testing.T) {
	w := newWorld(t)
	w.Damaged = true
	w.Corrupt(w.BlobOf(w.first).Layout.Segments[0])
	w.Must(errOf(w.Check(t.Context(), engine.CheckOptions{ReadData: true})))
	advises := func(warnings []string) bool {
		return strings.Contains(strings.Join(warnings, "\n"), "check --read-data")
	}
	// This one would pass over the damaged version, which has the format already.
	if plan, err := w.migrations().Plan(t.Context(), migration.Request{Goal: migration.Goal{Format: layout.Compressed}}); err != nil || !advises(plan.Warnings) {
		t.Errorf("the plan warns of %q (%v)", plan.Warnings, err)
	}
	w.Must(w.migrate(layout.Encrypted))
	status, err := w.migrations().Status(t.Context(), 1)
	if w.Must(err); status.Migrated.Count != 2 || status.Total != (meta.Amount{Count: 3, Bytes: status.Migrated.Bytes + w.first.Size}) || !advises(status.Warnings) {
		t.Errorf("%+v", status)
	}
}

func TestMigrationDoesNotCountADeltaOnADamagedBase(t *testing.T) {
	w := newWorld(t)
	w.Damaged = true
	base, _, err := w.ReadAll(engine.Ref{Bucket: w.versioned, Key: "key"})
	w.Must(errors.Join(err, errOf(w.Compact(t.Context()))))
	w.Corrupt(w.BlobOf(base).Layout.Segments[0])
	w.Must(errors.Join(w.Remove(w.versioned, "key", base.ID()), errOf(w.Check(t.Context(), engine.CheckOptions{ReadData: true}))))
	plan, err := w.migrations().Plan(t.Context(), migration.Request{Goal: migration.Goal{Format: layout.Encrypted}})
	if w.Must(err); !strings.Contains(plan.Warnings[0], "known damage in 1 object") {
		t.Errorf("the plan warns of %q", plan.Warnings)
	}
	w.Must(w.migrate(layout.Encrypted))
	status, err := w.migrations().Status(t.Context(), 1)
	if w.Must(err); len(status.Failures) != 1 || status.Failures[0].Version != w.first.ID() || status.Total.Count != 2 {
		t.Errorf("%+v", status)
	}
}

func TestReadOnlyServerRemembersDamageWhileItRuns(t *testing.T) {
	w := newWorld(t)
	w.Damaged = true
	w.Corrupt(w.BlobOf(w.first).Layout.Segments[0])
	w.Options.ReadOnly = true
	w.Restart()
	w.Must(errOf(w.Check(t.Context(), engine.CheckOptions{ReadData: true})))
	if ids := w.damagedVersions(); !slices.Equal(ids, []meta.VersionID{w.first.ID()}) {
		t.Errorf("a plain check names %v", ids)
	}
}

func TestBadBlockAtTheStartIsCalledDamage(t *testing.T) {
	w := newWorld(t)
	w.Must(errOf(w.Compact(t.Context())))
	w.Stop()
	for path := range w.files("data/index") {
		if strings.HasSuffix(path, ".sst") {
			content, err := durable.ReadFile(w.Disk, path)
			copy(content[20:], "garbage!")
			w.Must(errors.Join(err, durable.WriteFile(w.Disk, path, content)))
		}
	}
	err := w.Start()
	if !pebblekv.IsDamage(err) {
		t.Fatalf("the start gave %v", err)
	}
	if text := pebblekv.Explain(err).Error(); !strings.Contains(text, "the index is damaged") || strings.Contains(text, "carrier") {
		t.Errorf("it says %q", text)
	}
}

func TestIndexThatCannotBeOpenedIsCalledDamaged(t *testing.T) {
	for _, file := range []string{"MANIFEST-", ".sst", "OPTIONS-"} {
		t.Run(file, func(t *testing.T) {
			w := newWorld(t)
			w.Must(errors.Join(errOf(w.Compact(t.Context())), w.job("checkpoint")))
			want := w.state()
			w.Stop()
			for path := range w.files("data/index") {
				if strings.Contains(path, file) && !strings.Contains(path, "marker") {
					w.Must(durable.WriteFile(w.Disk, path, []byte(strings.Repeat("garbage\n", 100))))
				}
			}
			if err := w.Start(); !errors.Is(err, pebblekv.ErrDamaged) {
				t.Fatalf("the start gave %v", err)
			}
			w.recoverIndex()
			w.expectState(want)
		})
	}
}
