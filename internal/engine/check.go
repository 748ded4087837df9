package engine

import (
	"context"
	"errors"
	"fmt"
	"io"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// CheckOptions says how deep a check goes.
type CheckOptions struct {
	// ReadData reads and verifies every chunk of every version.
	ReadData bool
}

// Check verifies the store's invariants while it runs: the index against
// itself, and the packs against the index. No pack is freed meanwhile.
func (e *Engine) Check(ctx context.Context, opts CheckOptions) (meta.Findings, error) {
	defer e.freeze()()
	return View(ctx, e, func(r meta.Reader) (meta.Findings, error) {
		found, err := r.Check()
		if err != nil {
			return found, err
		}
		c := &checker{Engine: e, reader: r, Findings: found, opts: opts, packSizes: make(map[layout.Pack]int64)}
		err = errors.Join(c.checkPacks(ctx), c.checkStrayPacks(ctx), c.checkVersions(ctx))
		return c.Findings, err
	})
}

type checker struct {
	*Engine
	meta.Findings
	reader meta.Reader
	opts   CheckOptions
	// packSizes has the packs that are shorter than their live bytes need.
	packSizes map[layout.Pack]int64
}

func (c *checker) report(detail string) {
	c.Problems = append(c.Problems, meta.Problem{Detail: detail})
}

func (c *checker) checkPacks(ctx context.Context) error {
	for pack, state := range c.Packs {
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
			if err == nil && !known {
				c.report(fmt.Sprintf("pack %v is not in the index, so it will never be freed", pack))
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// checkVersions names the versions whose content cannot be read.
func (c *checker) checkVersions(ctx context.Context) error {
	if !c.opts.ReadData && len(c.packSizes) == 0 {
		return nil
	}
	names, err := c.reader.BucketNames()
	if err != nil {
		return err
	}
	shared := make(map[layout.BlobID]error)
	return c.reader.WalkVersions(meta.Scope{}, meta.Cursor{}, func(o meta.Object, v meta.Version) error {
		if v.Marker {
			return nil
		}
		if damage := c.checkBlob(ctx, v.Blob, shared); IsUnavailable(damage) {
			return damage
		} else if damage != nil && ctx.Err() == nil {
			c.Problems = append(c.Problems, meta.Problem{Bucket: names[o.Bucket], Key: o.Key, Version: v.ID(), Detail: damage.Error()})
		}
		return ctx.Err()
	})
}

// checkBlob remembers its verdict on shared blobs, to read each only once.
func (c *checker) checkBlob(ctx context.Context, id layout.BlobID, shared map[layout.BlobID]error) error {
	if verdict, seen := shared[id]; seen {
		return verdict
	}
	b, err := c.reader.Blob(id)
	if err == nil {
		err = errors.Join(c.checkLayout(ctx, id, b.Layout), c.checkMigrationVersions(ctx, id, b))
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
			return fmt.Errorf("its bytes are missing from pack %v", s.Pack)
		}
		if c.opts.ReadData {
			c.blobs.Uncache(s)
			if err := c.blobs.Verify(ctx, id, s, io.Discard); err != nil {
				return err
			}
		}
	}
	return nil
}
