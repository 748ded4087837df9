package engine

import (
	"context"
	"errors"

	"s3gateway/internal/kv/pgkv"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// IndexCopy is the result of moving the index.
type IndexCopy struct {
	// Location is the database, without credentials.
	Location string      `json:"location"`
	Records  meta.Amount `json:"records"`
}

// CopyIndex moves the index to an empty PostgreSQL database, and goes on serving from
// there. Reads go on meanwhile, and writes wait.
func (e *Engine) CopyIndex(ctx context.Context, url string) (IndexCopy, error) {
	if err := e.CheckWritable(); err != nil {
		return IndexCopy{}, err
	}
	if !e.moving.CompareAndSwap(false, true) {
		return IndexCopy{}, refusal.Conflict.Errorf("the index is being moved already")
	}
	defer e.moving.Store(false)
	if e.Shared() {
		return IndexCopy{}, refusal.Conflict.Errorf("the index is in PostgreSQL already: move it with that database's own tools")
	}
	if err := pgkv.CheckURL(url); err != nil {
		return IndexCopy{}, refusal.Invalid.Errorf("%v", err)
	}
	target, err := pgkv.Open(ctx, url)
	if err != nil {
		return IndexCopy{}, refusal.Conflict.Errorf("%v", err)
	}
	m := e.newMember()
	moved, err := e.index.Transfer(ctx, meta.Transfer{Store: target, Location: target.Location(), Copied: e.stopBeingABackup, Switched: func() {
		e.member.Store(m)
		e.index.RefuseNesting()
	}})
	ctx = Bookkeeping(context.WithoutCancel(ctx))
	if err != nil {
		if errors.Is(err, meta.ErrOccupied) {
			err = refusal.Conflict.Errorf("%s: %v", target.Location(), meta.ErrOccupied)
		}
		// The copy may be complete after all. A new epoch keeps it from ever being used.
		return IndexCopy{}, errors.Join(err, target.Close(), e.claimBackends(ctx, 0))
	}
	e.opts.Log.Info("the index has moved: start with --index from now on", "to", target.Location(), "records", moved.Count)
	if err := errors.Join(m.Beat(ctx), e.claimShared(ctx, true)); err != nil {
		e.opts.Log.Warn("the new index is in use, but its first writes have to be repeated", "error", err)
	}
	return IndexCopy{target.Location(), moved}, nil
}
