package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"s3gateway/blob"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// ClassPlacement returns what is fixed for a storage class. A zero field follows
// the server's choice for new objects.
func (e *Engine) ClassPlacement(class meta.StorageClass) meta.Placement {
	p := e.opts.Classes[class]
	if p.Format == 0 && class >= meta.StandardIA && class != meta.IntelligentTiering {
		p.Format = layout.Archive
	}
	return p
}

func (e *Engine) targetOf(class meta.StorageClass) blob.Target {
	p := e.ClassPlacement(class)
	return blob.Target{Format: cmp.Or(p.Format, e.defaults.Load().Format), Backend: cmp.Or(p.Backend, e.opts.WriteTo, LocalBackend)}
}

// reclassify gives a version another class. Clients see that at once, and the
// bytes follow through the move queue.
func (k *keyTx) reclassify(v *meta.Version, class meta.StorageClass) error {
	v.Class = class
	return errors.Join(k.Update(*v), k.Enqueue(meta.MoveQueue, meta.Task{Due: k.now, Object: k.bucket.Object(k.key), Seq: v.Seq}))
}

// Move is a version's content, rewritten for its class and not yet swapped in.
type Move struct {
	task   meta.Task
	from   meta.Version
	blob   layout.BlobID
	result *Rewritten
}

// PrepareMove rewrites the content of a task from the move queue, if it still
// needs that. The caller commits the Move, and closes it.
//
// The result is always a new blob. Other versions may share the old one, and
// they keep their class.
func (e *Engine) PrepareMove(ctx context.Context, task meta.Task, pace Pace) (m *Move, err error) {
	m = &Move{task: task}
	var found bool
	err = e.index.View(ctx, func(r meta.Reader) (err error) {
		m.from, found, err = r.VersionAt(task.Object, task.Seq)
		return err
	})
	if err != nil || !found {
		return m, err
	}
	held, err := e.HoldBlob(ctx, m.from.Blob)
	if err != nil {
		return m, err
	}
	defer held.Close()
	to := e.targetOf(m.from.Class)
	// Only a migration may decrypt. What comes back from the archive format may have gone there encrypted.
	if held.placement().Format.Encrypts() || !held.Promise.Allows(to.Format) {
		to.Format = max(to.Format, layout.Encrypted)
	}
	if !slices.ContainsFunc(held.Layout.Segments, func(s layout.Segment) bool { return s.Format != to.Format || s.Pack.Backend != to.Backend }) {
		return m, nil
	}
	seq, err := e.index.NextSeq(ctx)
	if m.blob = layout.BlobID(seq); err == nil {
		m.result, err = held.rewriteAs(ctx, m.blob, to, true, pace)
	}
	return m, err
}

// Commit swaps the new content in, and takes the task off the queue. If the
// version has changed meanwhile, the task stays for another try.
func (m *Move) Commit(tx *meta.Tx) error {
	h, err := tx.History(m.task.Object)
	if err != nil {
		return err
	}
	v, found, err := h.At(m.task.Seq)
	switch {
	case err != nil:
		return err
	case found && (v.Blob != m.from.Blob || v.Class != m.from.Class):
		return nil
	case found && m.result != nil:
		v.Blob = m.blob
		err = errors.Join(tx.ForkBlob(m.from.Blob, m.blob, m.result.Layout), h.Update(v))
		if versions, _ := h.Count(); versions > 1 && v.Size >= minDelta {
			err = errors.Join(err, tx.Enqueue(meta.DeltaQueue, packTask(m.task.Object, m.task.Due)))
		}
	}
	return errors.Join(err, tx.Dequeue(meta.MoveQueue, m.task))
}

// Close lets go of the new content.
func (m *Move) Close() {
	if m.result != nil {
		m.result.Close()
	}
}
