package history_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
	"s3gateway/meta"
	"s3gateway/migration"
)

// edition is a version of k, with the bytes that it was written with.
type edition struct {
	ref     engine.Ref
	content []byte
}

// edit writes n versions of k, each the one before with an insertion.
func (r *rig) edit(n, size int) (all []edition) {
	content := enginetest.Noise(1, size)
	for i := range n {
		content = slices.Insert(slices.Clone(content), (i*7919)%size, enginetest.Noise(uint64(i+2), 100)...)
		all = append(all, edition{engine.Ref{Bucket: r.bucket, Key: "k", Version: r.Write(r.bucket, "k", content).ID()}, content})
	}
	return all
}

// shape reads every edition, and returns a d for each delta and a W for the others.
func (r *rig) shape(editions []edition) (shape string) {
	r.t.Helper()
	for _, e := range editions {
		r.Expect(e.ref, e.content)
		if r.layoutOf(e).Base != 0 {
			shape += "d"
		} else {
			shape += "W"
		}
	}
	return shape
}

func (r *rig) layoutOf(e edition) layout.Layout {
	o := must(r.Open(r.t.Context(), e.ref, engine.Needs{}))(r)
	defer o.Close()
	return r.BlobOf(o.Version).Layout
}

func (r *rig) background() {
	r.Clock.Advance(2 * time.Hour)
	r.Must(enginetest.RunJobs(r.t.Context(), r.Jobs()...))
}

func (r *rig) stored() int64 { return must(r.Compact(r.t.Context()))(r).After }

func TestEveryTenthVersionStaysWhole(t *testing.T) {
	r := newRig(t)
	editions := r.edit(23, 100_000)
	equal(t, "at first", r.shape(editions), strings.Repeat("W", 23))
	r.background()
	equal(t, "packed", r.shape(editions), "dddddddddWdddddddddWddW")
	equal(t, "three copies and a little", r.stored() < 320_000, true)
}

func TestRangesOfADeltaThatIsCollectedMeanwhile(t *testing.T) {
	r := newRig(t)
	editions := r.edit(4, 2<<20+5)
	r.background()
	o := must(r.Open(t.Context(), editions[0].ref, engine.Needs{Content: true}))(r)
	for _, e := range editions {
		r.Must(r.Remove(r.bucket, "k", e.ref.Version))
	}
	r.stored()
	for _, offset := range []int64{0, 50, 1<<20 - 1, 2 << 20, o.Size - 1} {
		content := must(o.Read(t.Context(), offset, min(300_000, o.Size-offset)))(r)
		got := must(io.ReadAll(content))(r)
		r.Must(content.Close())
		equal(t, fmt.Sprint("range at ", offset), bytes.Equal(got, editions[0].content[offset:min(offset+300_000, o.Size)]), true)
	}
	o.Close()
	equal(t, "stored", r.stored(), 0)
}

func TestAnyVersionCanBeDeleted(t *testing.T) {
	r := newRig(t)
	editions := r.edit(6, 100_000)
	r.background()
	for _, step := range []struct {
		at   int
		want string
	}{{2, "ddddW"}, {4, "dddW"}, {0, "ddW"}, {2, "dW"}, {1, "W"}} {
		r.Must(r.Remove(r.bucket, "k", editions[step.at].ref.Version))
		editions = slices.Delete(editions, step.at, step.at+1)
		r.shape(editions)
		equal(t, "one copy and a little", r.stored() < 104_000, true)
		equal(t, "shape", r.shape(editions), step.want)
	}
}

func TestARestoredDeltaBecomesWhole(t *testing.T) {
	r := newRig(t)
	editions := r.edit(3, 100_000)
	r.background()
	must(r.service.RestoreVersion(t.Context(), history.VersionRequest{Name: name("k"), Version: "1"}))(r)
	editions = append(editions, edition{engine.Ref{Bucket: r.bucket, Key: "k"}, editions[0].content})
	equal(t, "restored", r.shape(editions), "ddWd")
	r.background()
	equal(t, "packed again", r.shape(editions), "WddW")
}

func TestIdenticalContentSharesItsBlob(t *testing.T) {
	r := newRig(t)
	editions := r.edit(2, 100_000)
	r.background()
	for range 2 {
		editions = append(editions, edition{engine.Ref{Bucket: r.bucket, Key: "k", Version: r.put("k", string(editions[1].content)).ID()}, editions[1].content})
	}
	equal(t, "one copy and a little", r.stored() < 101_000, true)
	equal(t, "shape", r.shape(editions), "dWWW")
}

func TestWhatStaysWhole(t *testing.T) {
	customer := engine.NewCustomerKey([32]byte{1})
	server := meta.Secrecy{Encryption: meta.ServerKey}
	for what, c := range map[string]struct {
		size    int
		secrecy [2]meta.Secrecy
		want    string
	}{
		"small":             {8000, [2]meta.Secrecy{}, "WW"},
		"customer key":      {50_000, [2]meta.Secrecy{customer.Secrecy(), customer.Secrecy()}, "WW"},
		"newer is in plain": {50_000, [2]meta.Secrecy{server, {}}, "WW"},
		"both encrypted":    {50_000, [2]meta.Secrecy{server, server}, "dW"},
	} {
		r := newRig(t)
		var editions []edition
		for i, secrecy := range c.secrecy {
			dst, content := engine.Destination{Bucket: r.bucket, Key: "k"}, enginetest.Noise(1, c.size+i)
			if secrecy.Encryption == meta.CustomerKey {
				dst.CustomerKey = customer
			}
			v := must(r.Put(t.Context(), dst, meta.Attributes{Protection: meta.Protection{Secrecy: secrecy}}, enginetest.Payload(content)))(r)
			editions = append(editions, edition{engine.Ref{Bucket: r.bucket, Key: "k", Version: v.ID(), CustomerKey: dst.CustomerKey}, content})
		}
		r.background()
		equal(t, what, r.shape(editions), c.want)
		equal(t, what+" is encrypted", r.layoutOf(editions[0]).Segments[0].Format.Encrypts(), c.secrecy[0].Encryption != meta.NoEncryption)
	}
}

func TestDamageToADeltaOrItsBase(t *testing.T) {
	for damaged := range 2 {
		r := newRig(t)
		editions := r.edit(2, 100_000)
		r.background()
		r.Corrupt(r.layoutOf(editions[damaged]).Segments[0])
		_, got, err := r.ReadAll(editions[0].ref)
		equal(t, "bytes and damage", fmt.Sprint(len(got), engine.IsDamage(err)), "0 true")
		equal(t, "versions named", len(must(r.Check(t.Context(), engine.CheckOptions{ReadData: true}))(r).Problems), damaged+1)
		must(r.service.Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name("k")}}))(r)
	}
}

func TestADamagedVersionBecomesNoBase(t *testing.T) {
	r := newRig(t)
	editions := r.edit(2, 100_000)
	r.Corrupt(r.layoutOf(editions[1]).Segments[0])
	refused(r.Compact(t.Context()))(r, "damaged")
	equal(t, "shape", r.shape(editions[:1]), "W")
	must(r.service.Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name("unrelated")}}))(r)
	r.Must(r.Remove(r.bucket, "k", editions[1].ref.Version))
}

func (r *rig) migrate(format layout.Format) (*migration.Service, meta.MigrationID) {
	m := migration.New(migration.Options{Engine: r.Engine, Grace: 1000 * time.Hour, Log: r.Options.Log})
	id := must(m.Start(r.t.Context(), migration.Request{Goal: migration.Goal{Format: format}, Rate: new(int64(0))}))(r).ID
	r.Must(enginetest.RunJobs(r.t.Context(), m.Jobs()...))
	return m, id
}

func TestDeltasMigrateAndRollBack(t *testing.T) {
	r := newRig(t)
	editions := r.edit(4, 100_000)
	r.background()
	was := r.layoutOf(editions[0])
	m, id := r.migrate(layout.Encrypted)
	equal(t, "migrated", fmt.Sprint(r.shape(editions), r.layoutOf(editions[0]).Segments[0].Format), "dddW3")
	// The base of a delta goes, while the old copy of that delta still needs it.
	r.Must(r.Remove(r.bucket, "k", editions[1].ref.Version))
	editions = slices.Delete(editions, 1, 2)
	r.background()
	must(m.Rollback(t.Context(), id, migration.RollbackRequest{}))(r)
	r.Must(enginetest.RunJobs(t.Context(), m.Jobs()...))
	equal(t, "layout after the rollback", r.layoutOf(editions[0]).ID, was.ID)
	r.background()
	equal(t, "rebased", r.shape(editions), "ddW")
	equal(t, "one copy and a little", r.stored() < 102_000, true)
}

func (r *rig) copyTo(key meta.Key, e edition) edition {
	same := engine.CopyOptions{Attributes: func(a meta.Attributes) meta.Attributes { return a }}
	copied := must(r.Copy(r.t.Context(), engine.Destination{Bucket: r.bucket, Key: key}, engine.Source{Ref: e.ref}, same))(r)
	return edition{engine.Ref{Bucket: r.bucket, Key: key, Version: copied.ID()}, e.content}
}

func TestPurgeErasesABaseThatAnotherKeyNeeds(t *testing.T) {
	for _, removedEarlier := range []bool{false, true} {
		r := newRig(t)
		editions := r.edit(2, 100_000)
		r.background()
		copied := r.copyTo("other", editions[0])
		r.migrate(layout.Plain)
		if removedEarlier {
			r.Must(r.Remove(r.bucket, "k", editions[1].ref.Version))
		}
		must(r.service.Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name("k")}}))(r)
		equal(t, "the copy", r.shape([]edition{copied}), "W")
		equal(t, "the purged version's own bytes are in a pack", r.inPacks(enginetest.Noise(3, 100)), false)
	}
}

func TestMigrationsForgetAPurgedName(t *testing.T) {
	r := newRig(t)
	r.copyTo("other", r.edit(1, 100)[0])
	r.migrate(layout.Plain)
	named := func() int {
		return len(must(engine.View(t.Context(), r.Engine, func(index meta.Reader) ([]layout.BlobID, error) {
			return index.BlobsMigratedAs(func(n meta.VersionName) bool { return n.Key == "k" })
		}))(r))
	}
	equal(t, "before", named(), 1)
	must(r.service.Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name("k")}}))(r)
	equal(t, "after", named(), 0)
}

func TestNoDeltaRestsOnAnotherKey(t *testing.T) {
	r := newRig(t)
	editions := r.edit(3, 100_000)
	r.background()
	copied := r.copyTo("copy", editions[1])
	r.put("copy", "covered before the visit")
	r.background()
	equal(t, "a noncurrent copy", r.shape([]edition{copied, editions[0]}), "Wd")
	r.Must(r.Remove(r.bucket, "k", editions[1].ref.Version))
	r.background()
	equal(t, "based on the next version of its own key", r.layoutOf(editions[0]).Base, must(r.Open(t.Context(), editions[2].ref, engine.Needs{}))(r).Blob)
}

func TestAlternatingContentIsStoredTwice(t *testing.T) {
	r := newRig(t)
	for i := range 6 {
		r.Write(r.bucket, "k", enginetest.Noise(uint64(i%2), 100_000))
	}
	equal(t, "two copies and a little", r.stored() < 201_000, true)
}
