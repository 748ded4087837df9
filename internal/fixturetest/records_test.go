package fixturetest

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"testing"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// records has decoded records as JSON, for the fields that no answer shows, such as a
// job's place. They go by their names in Go, which a rename must follow in expected.json.
type records map[string]json.RawMessage

func queues() []meta.Queue {
	return []meta.Queue{meta.DueQueue, meta.MoveQueue, meta.DeltaQueue, meta.OrphanQueue}
}

// note returns a function that takes the results of a read.
func note[T any](t *testing.T, into records, name string) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		must(t, err)
		into[name], err = json.Marshal(value)
		must(t, err)
		return value
	}
}

func (g *gateway) records() records {
	t, all := g.t, make(records)
	must(t, g.engine.Index().View(t.Context(), func(r meta.Reader) error {
		note[[]meta.Bucket](t, all, "buckets")(r.AllBuckets())
		note[[]meta.Migration](t, all, "migrations")(r.Migrations())
		note[[]meta.Scan](t, all, "scans")(r.Scans())
		note[meta.Round](t, all, "round")(r.Round())
		note[engine.Scrub](t, all, "scrub")(engine.ReadScrub(r))
		for _, q := range queues() {
			note[[]meta.Task](t, all, fmt.Sprintf("queue %c", q))(r.Tasks(q, meta.Task{}, g.engine.Now().AddDate(100, 0, 0), math.MaxInt))
		}
		for _, m := range note[[]meta.Import](t, all, "imports")(r.Imports()) {
			note[[]meta.PendingEntry](t, all, fmt.Sprint("stack of import ", m.ID))(r.Pending(&m, math.MaxInt))
			note[meta.ImportFlight](t, all, fmt.Sprint("flight of import ", m.ID))(r.ImportFlight(m.ID))
		}
		return r.WalkVersions(meta.Scope{}, meta.Cursor{}, func(_ meta.Object, v meta.Version) error {
			if v.Marker {
				return nil
			}
			b, err := r.Blob(v.Blob)
			if err != nil {
				return err
			}
			note[blobState](t, all, fmt.Sprint("blob ", v.Blob))(blobState{b.Refs, b.Generation, b.Tried, b.Promise.Encryption}, nil)
			pack := b.Layout.Segments[0].Pack
			record, _, err := r.Pack(pack)
			note[meta.PackRecord](t, all, fmt.Sprint("pack ", pack.ID))(record, err)
			return nil
		})
	}))
	return all
}

// blobState is what reading a blob's content does not prove.
type blobState struct {
	Refs       int64           `json:",omitzero"`
	Generation uint64          `json:",omitzero"`
	Tried      layout.BlobID   `json:",omitzero"`
	Promised   meta.Encryption `json:",omitzero"`
}

func (then records) require(t *testing.T, now records) {
	t.Helper()
	if len(then) == 0 {
		t.Fatal("there are no records to compare")
	}
	for name, record := range then {
		want, got := make(facts), make(facts)
		must(t, errors.Join(want.addDocument(string(record)), got.addDocument(string(now[name]))))
		if lost := want.lostIn(got); lost != "" {
			t.Errorf("%s:%s", name, lost)
		}
	}
}
