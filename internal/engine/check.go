package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"s3gateway/internal/layout"
	"s3gateway/internal/progress"
	"s3gateway/meta"
)

// CheckOptions says how deep a check goes.
type CheckOptions struct {
	// ReadData reads and verifies every chunk of every version.
	// What is damaged is repaired where a migration version allows.
	ReadData bool
	// FreeUnknown has the packs freed that the index does not know.
	FreeUnknown bool
}

// Check verifies the store's invariants while it runs: the index against itself, and the
// packs against the index. It reads again what was found damaged before, by anybody. No pack
// is freed meanwhile.
func (e *Engine) Check(ctx context.Context, opts CheckOptions) (meta.Findings, error) {
	if opts.FreeUnknown {
		if err := e.CheckWritable(); err != nil {
			return meta.Findings{}, err
		}
	}
	// What it repairs and notes changes nothing that a backup is kept for.
	ctx = Bookkeeping(ctx)
	c := &checker{Engine: e, opts: opts, packSizes: make(map[layout.Pack]int64), damaged: make(map[layout.BlobID]bool), needs: make(map[int][]layout.BlobID)}
	err := c.inspect(ctx)
	if err == nil && opts.ReadData && !e.opts.ReadOnly {
		err = c.repairAll(ctx)
	}
	if err == nil {
		err = c.recordVerdicts(ctx)
	}
	if err == nil && opts.ReadData && len(c.Problems) == 0 {
		err = e.forgetDamage(ctx, true)
	}
	return c.Findings, err
}

func (c *checker) inspect(ctx context.Context) error {
	defer c.freeze()()
	err := c.index.View(ctx, func(r meta.Reader) (err error) {
		if c.Findings, err = r.Check(); err != nil {
			return err
		}
		if c.suspects, err = c.suspectsWithBases(r); err != nil {
			return err
		}
		c.reader, c.unreadable = r, make(map[layout.BlobID]bool)
		return errors.Join(c.checkPacks(ctx), c.unlessDamage(c.checkVersions(ctx)), c.unlessDamage(c.checkUploads(ctx)))
	})
	if err != nil {
		return err
	}
	return c.checkStrayPacks(ctx)
}

// recordVerdicts makes the suspects those blobs that could not be read. One that has been
// repaired stays until the next check has read it.
func (c *checker) recordVerdicts(ctx context.Context) error {
	verdicts := make(map[layout.BlobID]bool)
	for id := range c.suspects {
		// A check that ended early has not seen them all.
		if !c.Partial {
			verdicts[id] = false
		}
	}
	maps.Copy(verdicts, c.unreadable)
	return c.setSuspects(ctx, verdicts)
}

// unlessDamage drops a record that cannot be read, which the index's own check has reported.
func (c *checker) unlessDamage(err error) error {
	if errors.Is(err, meta.ErrDamaged) && len(c.Problems) > 0 {
		return nil
	}
	return err
}

func (c *checker) repairAll(ctx context.Context) error {
	for id := range c.damaged {
		repaired, err := c.repair(ctx, id)
		if c.damaged[id] = !repaired; err != nil {
			c.report(fmt.Sprintf("blob %d could not be repaired: %v", id, err))
		}
	}
	for problem, ids := range c.needs {
		c.Problems[problem].Repaired = len(ids) > 0 && !slices.ContainsFunc(ids, func(id layout.BlobID) bool { return c.damaged[id] })
	}
	return ctx.Err()
}

type checker struct {
	*Engine
	meta.Findings
	reader meta.Reader
	opts   CheckOptions
	// packSizes has the packs that are shorter than their live bytes need.
	packSizes map[layout.Pack]int64
	// damaged has the blobs whose layout is, and needs has those behind each problem.
	damaged map[layout.BlobID]bool
	needs   map[int][]layout.BlobID
	// suspects are read even without ReadData. unreadable has the blobs and uploads of which
	// any bytes failed, be it only a copy that is kept for rollback.
	suspects, unreadable map[layout.BlobID]bool
}

func (c *checker) report(detail string) {
	c.Problems = append(c.Problems, meta.Problem{Detail: detail})
}

func (c *checker) checkPacks(ctx context.Context) error {
	progress.Begin(ctx, "checking packs", int64(len(c.Packs)))
	for pack, state := range c.Packs {
		progress.Advance(ctx, 1)
		if state.Live == 0 {
			continue
		}
		size, exists, err := c.blobs.PackSize(ctx, pack)
		switch {
		case err != nil:
			return err
		case !exists:
			c.packSizes[pack] = 0
			c.report(fmt.Sprintf("pack %v is missing", pack))
		case size < state.End:
			c.packSizes[pack] = size
			c.report(fmt.Sprintf("pack %v has %d bytes, but needs %d", pack, size, state.End))
		case !state.Queued && size != state.Live+state.Dead:
			c.report(fmt.Sprintf("pack %v has %d bytes, but its counters add up to %d", pack, size, state.Live+state.Dead))
		}
	}
	return nil
}

func (c *checker) checkStrayPacks(ctx context.Context) error {
	for _, name := range c.Backends() {
		err := c.blobs.ListPacks(ctx, name, func(pack layout.Pack) error {
			if _, known := c.Packs[pack]; known {
				return nil
			}
			// It may be newer than the snapshot.
			known, err := View(ctx, c.Engine, func(r meta.Reader) (known bool, err error) {
				_, known, err = r.Pack(pack)
				return known, err
			})
			// While bytes are missing, this may be where they were moved to.
			if err == nil && !known && c.opts.FreeUnknown && len(c.packSizes) == 0 {
				return c.index.Update(ctx, func(tx *meta.Tx) error {
					if _, known, err := tx.Pack(pack); err != nil || known {
						return err
					}
					return tx.AnnouncePack(pack, 0, c.Now())
				})
			} else if err == nil && !known {
				c.report(fmt.Sprintf("pack %v is not in the index, so only `check --free-unknown` will free it, once no bytes are missing", pack))
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) looksAtVersions() bool {
	return c.opts.ReadData || len(c.packSizes) > 0 || len(c.suspects) > 0
}

// checkVersions names the versions whose content cannot be read.
func (c *checker) checkVersions(ctx context.Context) error {
	if !c.looksAtVersions() {
		return nil
	}
	names, err := c.reader.BucketNames()
	if err != nil {
		return err
	}
	shared := make(map[layout.BlobID]error)
	progress.Begin(ctx, "reading versions", c.Versions)
	return c.reader.WalkVersions(meta.Scope{}, meta.Cursor{}, func(o meta.Object, v meta.Version) error {
		if v.Marker {
			return nil
		}
		defer progress.Advance(ctx, 1)
		if damage := c.checkBlob(ctx, v.Blob, shared); IsUnavailable(damage) {
			return damage
		} else if damage != nil && ctx.Err() == nil {
			c.needs[len(c.Problems)] = c.damagedUnder(v.Blob)
			c.Problems = append(c.Problems, meta.Problem{Bucket: names[o.Bucket], Key: o.Key, Version: v.ID(), Detail: damage.Error()})
		}
		return ctx.Err()
	})
}

// damagedUnder returns the damaged ones among a blob and its bases.
func (c *checker) damagedUnder(id layout.BlobID) (ids []layout.BlobID) {
	for range meta.MaxChain {
		if c.damaged[id] {
			ids = append(ids, id)
		}
		b, err := c.reader.Blob(id)
		if id = b.Layout.Base; err != nil || id == 0 {
			break
		}
	}
	return ids
}

func (c *checker) checkUploads(ctx context.Context) error {
	if !c.looksAtVersions() {
		return nil
	}
	names, err := c.reader.BucketNames()
	return errors.Join(err, c.reader.WalkUploads(meta.Scope{}, func(o meta.Object, u meta.Upload, parts []meta.Part) error {
		for _, part := range parts {
			damage := c.checkLayout(ctx, layout.BlobID(u.Seq), layout.Layout{Segments: []layout.Segment{part.Segment}})
			if IsUnavailable(damage) || ctx.Err() != nil {
				return errors.Join(damage, ctx.Err())
			} else if damage != nil {
				c.Problems = append(c.Problems, meta.Problem{Bucket: names[o.Bucket], Key: o.Key, Detail: fmt.Sprintf("upload %s, part %d: %v", u.ID(), part.Number, damage)})
			}
		}
		return nil
	}))
}

// checkBlob remembers its verdict on shared blobs, to read each only once.
func (c *checker) checkBlob(ctx context.Context, id layout.BlobID, shared map[layout.BlobID]error) error {
	if verdict, seen := shared[id]; seen {
		return verdict
	}
	b, err := c.reader.Blob(id)
	if err == nil {
		if err = c.checkLayout(ctx, id, b.Layout); err != nil {
			c.damaged[id] = true
		}
		err = errors.Join(err, c.checkMigrationVersions(ctx, id, b))
	}
	if err == nil && b.Layout.Base != 0 {
		if _, err = c.reader.Chain(b.Layout); err == nil {
			err = c.checkBlob(ctx, b.Layout.Base, shared)
		}
	}
	if b.Shared() {
		shared[id] = err
	}
	return err
}

func (c *checker) checkMigrationVersions(ctx context.Context, id layout.BlobID, b meta.Blob) error {
	versions, err := c.reader.MigrationVersions(id, b)
	for _, v := range versions {
		if damage := c.checkLayout(ctx, id, v.Layout); damage != nil {
			err = errors.Join(err, fmt.Errorf("the copy that migration %v keeps for rollback: %w", v.Migration, damage))
		}
	}
	return err
}

func (c *checker) checkLayout(ctx context.Context, id layout.BlobID, l layout.Layout) error {
	for _, s := range l.Segments {
		if size, short := c.packSizes[s.Pack]; short && size < s.Offset+s.Length {
			c.unreadable[id] = true
			return fmt.Errorf("its bytes are missing from pack %v", s.Pack)
		}
	}
	if !c.opts.ReadData && !c.suspects[id] {
		return nil
	}
	err := c.verifyLayout(ctx, id, l, io.Discard)
	if err != nil {
		c.unreadable[id] = true
	}
	return err
}

// verifyLayout reads every stored byte from the medium, and writes what the segments hold to w.
func (e *Engine) verifyLayout(ctx context.Context, id layout.BlobID, l layout.Layout, w io.Writer) error {
	for _, s := range l.Segments {
		e.blobs.Uncache(s)
		if err := e.blobs.Verify(ctx, id, s, w); err != nil {
			return err
		}
	}
	return nil
}
