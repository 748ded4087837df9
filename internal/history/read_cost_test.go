package history_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/blob"
	"s3gateway/internal/delta"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
	"s3gateway/meta"
	"s3gateway/migration"
)

// countingFS counts what is read of packs. A read that does not go on from the last is a
// request, as it would be on an S3 back end.
type countingFS struct {
	vfs.FS
	bytes, requests atomic.Int64
}

type countedPack struct {
	vfs.File
	fs *countingFS
	// ends has where each run of reads has come to.
	ends map[int64]bool
}

func (c *countingFS) Open(name string, opts ...vfs.OpenOption) (vfs.File, error) {
	f, err := c.FS.Open(name, opts...)
	if err != nil || !strings.HasSuffix(name, ".pack") {
		return f, err
	}
	return &countedPack{f, c, make(map[int64]bool)}, nil
}

func (p *countedPack) ReadAt(into []byte, offset int64) (int, error) {
	n, err := p.File.ReadAt(into, offset)
	p.fs.bytes.Add(int64(n))
	if !p.ends[offset] {
		p.fs.requests.Add(1)
	}
	delete(p.ends, offset)
	p.ends[offset+int64(n)] = true
	return n, err
}

// readCost reads a range of an edition with a new engine, which has nothing cached.
func (r *rig) readCost(e edition, offset, length int64) delta.Cost {
	r.t.Helper()
	r.Stop()
	opts := r.EngineOptions()
	counter := &countingFS{FS: opts.FS}
	opts.FS = counter
	r.Engine = must(engine.Open(r.t.Context(), opts))(r)
	o := must(r.Open(r.t.Context(), e.ref, engine.Needs{Content: true}))(r)
	content := must(o.Read(r.t.Context(), offset, length))(r)
	equal(r.t, "the content is right", bytes.Equal(must(io.ReadAll(content))(r), e.content[offset:offset+length]), true)
	r.Must(content.Close())
	o.Close()
	cost := delta.Cost{Bytes: counter.bytes.Load(), Requests: counter.requests.Load()}
	r.Restart()
	r.attach()
	return cost
}

func (r *rig) requireCheapReads(when string, editions []edition) {
	r.t.Helper()
	for i, e := range editions {
		size := int64(len(e.content))
		cost := r.readCost(e, 0, size)
		if cost.Bytes == 0 || cost.Bytes > 4*size || cost.Requests > 4*(size>>18+1)+int64(len(editions)) {
			r.t.Errorf("%s: version %d has %d bytes, and reading it costs %+v", when, i+1, size, cost)
		}
	}
}

func (r *rig) write(key meta.Key, contents ...[]byte) (all []edition) {
	for _, content := range contents {
		all = append(all, edition{engine.Ref{Bucket: r.bucket, Key: key, Version: r.Write(r.bucket, key, content).ID()}, content})
	}
	return all
}

// permute returns content with its rows in another order, and for each row the place that it had.
func permute(content []byte, row int) (permuted []byte, order []int) {
	order = rand.New(rand.NewPCG(1, 1)).Perm(len(content) / row)
	for _, from := range order {
		permuted = append(permuted, content[from*row:][:row]...)
	}
	return permuted, order
}

func TestSortedRowsStayCheapToRead(t *testing.T) {
	for _, row := range []int{200, 8 << 10, 100 << 10} {
		r := newRig(t)
		sorted := enginetest.Noise(1, 2<<20/row*row)
		unsorted, _ := permute(sorted, row)
		editions := r.write("k", unsorted, sorted)
		r.background()
		r.requireCheapReads(fmt.Sprint("rows of ", row), editions)
	}
}

// growing returns versions that are each half as long again as the one before.
func growing(count int) (contents [][]byte) {
	all := enginetest.Noise(1, 1<<20)
	for size := 20_000; len(contents) < count; size += size / 2 {
		contents = append(contents, all[:size])
	}
	return contents
}

func TestALaterVersionDoesNotMakeAnEarlierOneCostly(t *testing.T) {
	r := newRig(t)
	var editions []edition
	for _, content := range growing(7) {
		editions = append(editions, r.write("k", content)...)
		r.background()
	}
	equal(t, "shape", r.shape(editions), "dddWddW")
	r.requireCheapReads("packed", editions)

	r.Must(r.Remove(r.bucket, "k", editions[5].ref.Version))
	r.Must(r.Remove(r.bucket, "k", editions[3].ref.Version))
	editions = slices.Concat(editions[:3], editions[4:5], editions[6:])
	r.stored()
	r.requireCheapReads("rebased", editions)
}

func TestNoFormatMakesADeltaCostly(t *testing.T) {
	large := enginetest.Noise(1, 3<<20)
	unsorted, _ := permute(large, 4096)
	for name, c := range map[string]struct {
		from, to layout.Format
		older    []byte
	}{
		"larger chunks":  {layout.Compressed, layout.Archive, large[:250_000]},
		"smaller chunks": {layout.Archive, layout.Encrypted, unsorted},
	} {
		r := newRig(t)
		r.Options.Format = c.from
		r.Restart()
		editions := r.write("k", c.older, large)
		r.background()
		r.migrate(c.to)
		equal(t, name+": format", r.layoutOf(editions[1]).Segments[0].Format, c.to)
		r.requireCheapReads(name, editions)
	}
}

func TestDeltasStayCheapWhenTheirBaseIsArchived(t *testing.T) {
	r := newRig(t)
	large := enginetest.Noise(1, 3<<20)
	editions := r.write("k", large[:250_000], large[:900_000], large)
	r.background()
	must(r.service.Archive(t.Context(), history.ArchiveRequest{Name: name("k"), Archived: true}))(r)
	r.pass(time.Minute)
	equal(t, "format", r.layoutOf(editions[2]).Segments[0].Format, layout.Archive)
	r.requireCheapReads("moved", editions)
	r.background()
	r.requireCheapReads("rebased", editions)
}

func TestARangeOfADeltaReadsOnlyItsChunks(t *testing.T) {
	r := newRig(t)
	editions := r.edit(3, 4<<20)
	r.background()
	equal(t, "shape", r.shape(editions), "ddW")
	if cost := r.readCost(editions[0], 2<<20+5000, 4096); cost.Bytes > 260<<10 || cost.Requests > 3 {
		t.Errorf("4 KiB cost %+v", cost)
	}
}

// storeAsOldDelta replaces an edition with a delta such as earlier releases kept, whatever it
// cost: each of its rows is a copy of the row that order names in the base.
func (r *rig) storeAsOldDelta(e, base edition, row int, order []int) {
	ctx := r.t.Context()
	var encoded, table []byte
	for rows := range slices.Chunk(order, 1<<20/row) {
		var steps []byte
		lastEnd := 0
		for _, from := range rows {
			steps = binary.AppendVarint(binary.AppendUvarint(append(steps, 0), uint64(row)), int64(from*row-lastEnd))
			lastEnd = (from + 1) * row
		}
		table = binary.BigEndian.AppendUint64(table, uint64(len(encoded)))
		encoded = append(binary.BigEndian.AppendUint32(encoded, uint32(len(steps))), steps...)
	}
	id, baseID := r.blobOf(e), r.blobOf(base)
	r.Stop()
	// No engine writes such a delta any more, so it is written beside the engine.
	var announced layout.Pack
	blobs := must(blob.New(blob.Options{
		Backends: map[layout.BackendName]blob.Backend{engine.LocalBackend: blob.Directory(r.Disk, r.Options.Dir+"/packs")},
		Announce: func(_ context.Context, pack layout.Pack) error { announced = pack; return nil },
	}))(r)
	target := blob.Target{Format: layout.Compressed, Backend: engine.LocalBackend}
	segment, hold, err := blobs.Write(ctx, bytes.NewReader(append(encoded, table...)), blob.WriteOptions{Target: target, Origin: blob.Origin{Blob: id}, Size: blob.UnknownSize})
	r.Must(err)
	hold.Release()
	r.Must(blobs.Close())
	r.Must(r.Start())
	r.attach()
	r.Must(r.Index().Update(ctx, func(tx *meta.Tx) error {
		if err := tx.AnnouncePack(announced, 0, r.Now()); err != nil {
			return err
		}
		return tx.Rebase(id, layout.Layout{Segments: []layout.Segment{segment}, Base: baseID, Rebuilds: int64(len(e.content))}, meta.MaxChain)
	}))
}

func (r *rig) blobOf(e edition) layout.BlobID {
	o := must(r.Open(r.t.Context(), e.ref, engine.Needs{}))(r)
	defer o.Close()
	return o.Blob
}

// oldHistory stores three versions as an earlier release did. The first is a cheap delta against
// the second, which is a costly one against the third. With moved, only so many rows are out of place.
func (r *rig) oldHistory(moved int) []edition {
	const row = 256
	newest := enginetest.Noise(1, 2<<20)
	_, order := permute(newest, row)
	inPlace := slices.Sorted(slices.Values(order))
	var middle []byte
	for i := range order {
		if i%(len(order)/moved) != 0 {
			order[i] = i
		}
		middle = append(middle, newest[order[i]*row:][:row]...)
	}
	editions := r.write("k", middle[:len(middle)-row], middle, newest)
	r.storeAsOldDelta(editions[0], editions[1], row, inPlace[:len(inPlace)-1])
	r.storeAsOldDelta(editions[1], editions[2], row, order)
	equal(r.t, "the old delta is costly", r.readCost(editions[0], 0, 2<<20-row).Bytes > 4*2<<20, true)
	return editions
}

func TestOldCostlyDeltasAreRewritten(t *testing.T) {
	for name, c := range map[string]struct {
		moved int
		run   func(*rig)
		want  string
	}{
		"by the job":              {8192, (*rig).background, "dWW"},
		"by compact":              {8192, func(r *rig) { r.stored() }, "dWW"},
		"as a delta, if one pays": {256, (*rig).background, "ddW"},
	} {
		r := newRig(t)
		editions := r.oldHistory(c.moved)
		c.run(r)
		equal(t, name, r.shape(editions), c.want)
		r.requireCheapReads(name, editions)
		r.requireIdleDeltaJob()
	}
}

func TestAnOldDeltaKeepsItsRollback(t *testing.T) {
	r := newRig(t)
	editions := r.oldHistory(8192)
	was := r.layoutOf(editions[1]).ID
	m, id := r.migrate(layout.Encrypted)
	r.background()
	equal(t, "in the grace period", r.shape(editions), "ddW")
	must(m.Rollback(t.Context(), id, migration.RollbackRequest{}))(r)
	r.Must(enginetest.RunJobs(t.Context(), m.Jobs()...))
	equal(t, "rolled back", r.layoutOf(editions[1]).ID, was)
	r.background()
	r.requireCheapReads("afterwards", editions)
}

func TestAStoreWithoutOldDeltasIsNotReviewed(t *testing.T) {
	r := newRig(t)
	r.requireIdleDeltaJob()
	r.edit(3, 100_000)
	r.stored()
	r.requireIdleDeltaJob()
}

// requireIdleDeltaJob requires that after a restart the job neither reads a pack nor commits.
func (r *rig) requireIdleDeltaJob() {
	r.t.Helper()
	r.Restart()
	r.Clock.Advance(2 * time.Hour)
	touched := r.watchDisk()
	for _, job := range r.Jobs() {
		if job.Name == "delta" {
			equal(r.t, "more to do", must(job.Step(r.t.Context()))(r), false)
		}
	}
	equal(r.t, "uses of packs and of the index's log", touched(), 0)
}

// watchDisk counts the operations on packs and on the index's log, until its result is called.
func (r *rig) watchDisk() func() int64 {
	var count atomic.Int64
	r.OnIO(func(op errorfs.Op) error {
		if strings.HasSuffix(op.Path, ".pack") || strings.HasSuffix(op.Path, ".log") && op.Kind == errorfs.OpFileWrite {
			count.Add(1)
		}
		return nil
	})
	return func() int64 {
		r.OnIO(nil)
		return count.Load()
	}
}
