package meta

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	gocmp "github.com/google/go-cmp/cmp"
	"github.com/google/uuid"
	"pgregory.net/rapid"

	"s3gateway/internal/checksum"
	"s3gateway/internal/kv"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/layout"
)

func at(second int64) time.Time { return time.Unix(1_900_000_000+second, 0).UTC() }

func newIndex(t *testing.T) *Index {
	t.Helper()
	store, err := pebblekv.Open(pebblekv.Options{FS: vfs.NewMem(), Dir: "index", Log: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return New(store)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestIndexKeysKeepOrderAndParse(t *testing.T) {
	keys := rapid.StringOfN(rapid.SampledFrom([]rune{0, 1, 'a', '/', 'ÿ', 0x10ffff}), 0, 5, -1)
	rapid.Check(t, func(t *rapid.T) {
		a, b := Object{1, Key(keys.Draw(t, "a"))}, Object{1, Key(keys.Draw(t, "b"))}
		seqA, seqB := Seq(rapid.Uint64().Draw(t, "seqA")), Seq(rapid.Uint64().Draw(t, "seqB"))
		want := cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(seqB, seqA))
		if got := bytes.Compare(versionKey(a, seqA), versionKey(b, seqB)); got != want {
			t.Fatalf("the keys compare as %d, want %d", got, want)
		}
		if got, err := parseObject(versionKey(a, seqA)); err != nil || got != a {
			t.Fatalf("parsed %+v, %v", got, err)
		}
	})
}

func TestIDIsAUUIDThatCarriesItsPosition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Stamp{Seq(rapid.Uint64Range(1, 1<<60-1).Draw(t, "seq")), rapid.Uint64Range(1, nonceMask).Draw(t, "nonce")}
		id, err := uuid.Parse(s.uuid())
		if parsed, ok := parseStamp(s.uuid()); err != nil || !ok || parsed != s || id.Version() != 8 || id.Variant() != uuid.RFC4122 {
			t.Fatalf("%+v became %s, which parsed as %+v", s, s.uuid(), parsed)
		}
	})
	good := Stamp{0xabc, 5}.uuid()
	for _, bad := range []string{"", "Null", strings.ToUpper(good), "{" + good + "}", uuid.NewString(), Stamp{1, 0}.uuid()} {
		if VersionID(bad).WellFormed() {
			t.Errorf("%q passes for a version id", bad)
		}
	}
}

func sampleVersion() Version {
	return Version{
		Summary: Summary{
			Stamp: Stamp{300, 77}, Number: 2, Modified: at(1), Owner: "root",
			Identity: Identity{Size: 5 << 30, ETag: "e-2", Checksum: checksum.Sum{Algorithm: checksum.CRC32, Digest: "\x00\xff12"}, ChecksumType: checksum.Composite, PartCount: 2},
		},
		Blob: 9, Headers: []Header{{"content-type", "a/b"}, {"x-amz-meta-é", ""}}, Spans: []Span{{From: at(1), To: at(2)}, {From: at(3)}}, Upload: 9,
	}
}

func TestRecordRoundTripAndDamage(t *testing.T) {
	want := sampleVersion()
	stored := encode(&want)
	var got Version
	must(t, decode(nil, stored, &got))
	if diff := gocmp.Diff(want, got, gocmp.AllowUnexported(Stamp{})); diff != "" {
		t.Fatal(diff)
	}
	bad := [][]byte{append(bytes.Clone(stored), 0), append([]byte{recordVersion + 1}, stored[1:]...)}
	for n := range stored {
		bad = append(bad, stored[:n])
	}
	for _, value := range bad {
		if err := decode(nil, value, new(Version)); !errors.Is(err, ErrDamaged) {
			t.Errorf("decoding %q returned %v", value, err)
		}
	}
}

func FuzzRecords(f *testing.F) {
	v := sampleVersion()
	f.Add(encode(&v))
	f.Fuzz(func(t *testing.T, value []byte) {
		for _, r := range []record{new(Version), new(Blob), new(Upload), new(Part), new(Manifest), new(Bucket), new(head)} {
			if err := decode(nil, value, r); err != nil && !errors.Is(err, ErrDamaged) {
				t.Errorf("%T: %v", r, err)
			}
		}
	})
}

func TestNewerFormatIsRefused(t *testing.T) {
	x := newIndex(t)
	newer := formatNumber(StoreFormat + 1)
	must(t, x.Update(t.Context(), func(tx *Tx) error { return tx.put(formatKey(), &newer) }))
	err := x.View(t.Context(), func(r Reader) error { _, _, err := r.Store(); return err })
	if err == nil || !strings.Contains(err.Error(), "use a newer gateway") {
		t.Fatalf("reading the store returned %v", err)
	}
}

// sample is a bucket with one key of two versions, in one pack.
type sample struct {
	object   Object
	old, new Version
	pack     layout.Pack
}

func (s *sample) write(tx *Tx) error {
	bucket := Bucket{Name: "b"}
	s.pack = layout.Pack{Backend: "local", ID: layout.PackID{1}}
	err := errors.Join(tx.CreateBucket(&bucket), tx.AnnouncePack(s.pack, 0, at(0)))
	s.object = bucket.Object("k")
	for i, v := range []*Version{&s.old, &s.new} {
		segment := layout.Segment{Format: layout.Plain, Pack: s.pack, Offset: int64(i) * 60, Length: 60, Size: 7}
		v.Blob, v.Size = layout.BlobID(100+i), 7
		h, openErr := tx.History(s.object)
		err = errors.Join(err, openErr, tx.ClaimSegment(segment),
			tx.CreateBlob(v.Blob, layout.Layout{Segments: []layout.Segment{segment}}, Promise{}), h.Append(v, false, at(int64(i))), h.Save(Filing{Due: at(9), InFolder: true}))
	}
	return err
}

func TestSpansFollowTheCurrentVersion(t *testing.T) {
	var s sample
	x := newIndex(t)
	must(t, x.Update(t.Context(), s.write))
	must(t, x.Update(t.Context(), func(tx *Tx) error {
		h, err := tx.History(s.object)
		must(t, errors.Join(err, h.Remove(s.new, at(5))))
		late := Version{Summary: Summary{Marker: true}}
		must(t, h.Append(&late, false, at(3)))
		old, _, err := tx.Version(s.object, s.old.ID())
		if want := []Span{{From: at(0), To: at(1)}, {From: at(5), To: at(5)}}; !gocmp.Equal(old.Spans, want) || !late.Modified.Equal(at(5)) {
			t.Errorf("spans %v and then a marker at %v, want %v and no step back", old.Spans, late.Modified, want)
		}
		return err
	}))
}

func TestCheckFindsEachKindOfFault(t *testing.T) {
	var s sample
	for want, harm := range map[string]func(*Tx) error{
		"":                      func(*Tx) error { return nil },
		"counts 2 references":   func(tx *Tx) error { return tx.RetainBlob(s.old.Blob) },
		"is missing":            func(tx *Tx) error { return tx.ReleaseBlob(s.old.Blob) },
		"live record":           func(tx *Tx) error { return tx.put(spaceLive.object(s.object), &s.old) },
		"its head says":         func(tx *Tx) error { return tx.put(spaceHead.object(s.object), &head{newest: s.new.Seq}) },
		"spans disagree":        func(tx *Tx) error { return tx.put(versionKey(s.object, s.old.Seq), &s.old) },
		"the counters say":      func(tx *Tx) error { return tx.addUsage(s.object.Bucket, "", BucketUsage{CurrentBytes: 1}) },
		"format counters":       func(tx *Tx) error { return tx.writes.Add(placementKey(Placement{1, "x"}), kv.Counters{1}) },
		"121 live bytes":        func(tx *Tx) error { return tx.addSpace(s.pack, Space{Live: 1}) },
		"its packs add up":      func(tx *Tx) error { return tx.writes.Add(backendUsageKey("local"), kv.Counters{1}) },
		"has no record":         func(tx *Tx) error { return tx.writes.Delete(spacePack.pack(s.pack)) },
		"dead but not queued":   func(tx *Tx) error { return tx.put(spacePack.pack(layout.Pack{}), new(PackRecord)) },
		"bucket does not exist": func(tx *Tx) error { return tx.writes.Delete(bucketKey("b")) },
		"lifecycle queue":       func(tx *Tx) error { return tx.Dequeue(DueQueue, Task{Due: at(9), Object: s.object}) },
		"the folder counts 2":   func(tx *Tx) error { return tx.resizeFolder(Object{Bucket: s.object.Bucket}, 1) },
		"nothing refers to":     func(tx *Tx) error { return tx.put(manifestKey(1), new(Manifest)) },
	} {
		x := newIndex(t)
		must(t, errors.Join(x.Update(t.Context(), s.write), x.Update(t.Context(), harm)))
		var report string
		must(t, x.View(t.Context(), func(r Reader) error {
			found, err := r.Check()
			for _, p := range found.Problems {
				report += p.String() + "\n"
			}
			return err
		}))
		if !strings.Contains(report, want) || want == "" && report != "" {
			t.Errorf("want %q, but the check says %q", want, report)
		}
	}
}

// steppingReader counts the moves of its cursors.
type steppingReader struct {
	kv.Reader
	kv.Cursor
	moves int
}

func (s *steppingReader) Range(lower, upper []byte) (_ kv.Cursor, err error) {
	s.Cursor, err = s.Reader.Range(lower, upper)
	return s, err
}

func (s *steppingReader) Seek(key []byte) bool { s.moves++; return s.Cursor.Seek(key) }
func (s *steppingReader) Next() bool           { s.moves++; return s.Cursor.Next() }

func TestListingSeeksPastFoldersAndIgnoresHistory(t *testing.T) {
	x := newIndex(t)
	must(t, x.Update(t.Context(), func(tx *Tx) error {
		for i := range 900 {
			folder := []Key{"a/", "b/", "deleted-"}[i%3]
			h, err := tx.History(Object{1, folder + Key(uuid.NewString())})
			must(t, errors.Join(err, h.Append(&Version{Summary: Summary{Marker: i%3 == 2}}, false, at(0))))
		}
		return nil
	}))
	must(t, x.View(t.Context(), func(r Reader) error {
		counter := &steppingReader{Reader: r.kv}
		page, err := Reader{kv: counter}.ListLive(1, ListOptions{Delimiter: "/", Limit: 10})
		if !gocmp.Equal(page.Prefixes, []Key{"a/", "b/"}) || len(page.Entries) > 0 || counter.moves != 3 {
			t.Errorf("listed %+v in %d moves, want two prefixes in 3", page, counter.moves)
		}
		return err
	}))

	// A past view may step over any number of versions, so it has to stop when its client has gone.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := x.View(ctx, func(r Reader) error {
		cancel()
		_, err := r.ListLive(1, ListOptions{Limit: 10, View: View{Snapshot: 1}})
		return err
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled listing of a view returned %v", err)
	}
}
