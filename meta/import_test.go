package meta

import (
	"errors"
	"strings"
	"testing"

	"s3gateway/internal/layout"
)

func TestLongestImportedIDFitsEveryEngine(t *testing.T) {
	key := importedIDKey(Object{Key: Key(strings.Repeat("\x00", MaxKeyLength))}, VersionID(strings.Repeat("v", MaxVersionIDLength)))
	if len(key) > 2400 {
		t.Errorf("the index key has %d bytes", len(key))
	}
}

func TestOnlyABucketWithImportsAcceptsForeignIDs(t *testing.T) {
	for id, want := range map[VersionID]bool{"3/L4k+q=": true, "a b": true, "": false, " a": false, "a\r\nb": false, "\xff": false, VersionID(strings.Repeat("v", 1025)): false} {
		if got := (Bucket{Imported: true}).Accepts(id); got != want || (Bucket{}).Accepts(id) {
			t.Errorf("%.20q: accepted is %t, want %t and never without imports", id, got, want)
		}
	}
}

func TestCheckFindsEachFaultOfAnImport(t *testing.T) {
	var m Import
	entry := SourceEntry{Key: "k", ID: "theirs", Marker: true, Modified: at(1)}
	write := func(tx *Tx) error {
		bucket := Bucket{Name: "b", Imported: true, Importing: true}
		must(t, tx.CreateBucket(&bucket))
		m = Import{ID: 1, State: ImportRunning, Bucket: bucket.ID, Listing: ImportListing{Top: 1}}
		h, err := tx.History(bucket.Object(entry.Key))
		must(t, err)
		a, err := h.Admission(entry)
		return errors.Join(err, h.Import(&Version{Summary: Summary{Marker: true}}, a, at(2)), h.Save(Filing{}),
			tx.SetImportCredentials(&m, layout.Sealed{Box: "sealed"}), tx.PutPending(m.Bucket, PendingEntry{Place: 1}),
			tx.AddImportFailure(&m, ImportFailure{}), tx.PutImport(m))
	}
	idKey := func() indexKey { return importedIDKey(Object{m.Bucket, entry.Key}, entry.ID) }
	for want, harm := range map[string]func(*Tx) error{
		"":                               func(*Tx) error { return nil },
		"does not lead to it":            func(tx *Tx) error { return tx.put(idKey(), &importedID{slot: slot{seq: 999}}) },
		"1 imported ids, but has 0":      func(tx *Tx) error { return tx.writes.Delete(idKey()) },
		"an imported id is in no bucket": func(tx *Tx) error { return tx.put(importedIDKey(Object{99, "k"}, "x"), new(importedID)) },
		"where no import will look":      func(tx *Tx) error { return tx.PutPending(m.Bucket, PendingEntry{Place: 2}) },
		"of an import is in no bucket":   func(tx *Tx) error { return tx.AddImportFailure(&Import{Bucket: 99}, ImportFailure{}) },
		"whether it has credentials":     func(tx *Tx) error { m.State = ImportInterrupted; return tx.PutImport(m) },
		"whether its tiers wait":         func(tx *Tx) error { return tx.UpdateBucket(Bucket{ID: m.Bucket, Name: "b"}) },
		"master key":                     func(tx *Tx) error { return tx.countSealed(m.credentials, -1) },
	} {
		x := newIndex(t)
		must(t, errors.Join(x.Update(t.Context(), write), x.Update(t.Context(), harm)))
		var problems []string
		must(t, x.View(t.Context(), func(r Reader) error {
			found, err := r.Check()
			for _, p := range found.Problems {
				problems = append(problems, p.String())
			}
			return err
		}))
		if report := strings.Join(problems, "\n"); !strings.Contains(report, want) || want == "" && report != "" {
			t.Errorf("want %q, but the check says %q", want, report)
		}
	}
}
