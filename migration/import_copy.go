package migration

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/s3source"
	"s3gateway/meta"
)

const (
	// entriesPerCommit bounds a transaction. Those that are ready share one.
	entriesPerCommit = 256
	// maxStrikes is in how many steps the source may fail on an object, while it
	// serves other requests, before that is listed as not copied.
	maxStrikes = 5
	// worthAsking is the size from which a conflict is looked for before the download.
	worthAsking = 1 << 20
)

// transfer is an entry on its way from the source into the index.
type transfer struct {
	meta.PendingEntry
	// copied says that an earlier pass has copied it, and only its state is fetched.
	copied bool
	// These are set by fetch. With an error that is no verdict, the entry stays on
	// the stack, and so do the newer ones of its key.
	cargo    *engine.Cargo
	verified bool
	notices  []string
	read     int64
	state    engine.SourceState
	err      error

	// These belong to the goroutine that commits.
	fetched, settled bool
}

// verdict returns why the entry is not copied in this pass, if that is decided.
func (t *transfer) verdict() (meta.ImportReason, bool) {
	if _, ok := errors.AsType[*engine.ImportConflict](t.err); ok {
		return meta.ReasonConflict, true
	}
	if e, ok := errors.AsType[*s3source.Error](t.err); ok {
		return e.Reason, e.Kind == s3source.Refused || e.Ambiguous() && t.Strikes >= maxStrikes
	}
	return "", false
}

func (t *transfer) stuck() bool {
	_, decided := t.verdict()
	return t.err != nil && !decided
}

// contentSize is how many bytes it has to download.
func (t *transfer) contentSize() int64 {
	if t.copied {
		return 0
	}
	return t.Size
}

func (r *importRun) newBatch(ctx context.Context, pending []meta.PendingEntry) ([]*transfer, error) {
	entries := make([]meta.SourceEntry, len(pending))
	for i := range pending {
		entries[i] = pending[i].SourceEntry
	}
	standings, err := r.standings(ctx, r.record.Bucket, entries)
	if err != nil {
		return nil, err
	}
	batch := make([]*transfer, len(pending))
	for i := range pending {
		batch[i] = &transfer{PendingEntry: pending[i], copied: standings[i] == meta.Taken}
	}
	return batch, nil
}

// copyEntries fetches entries side by side, and commits each as soon as the older
// ones of its key are.
func (r *importRun) copyEntries(ctx context.Context, bucket meta.Bucket, pending []meta.PendingEntry) error {
	batch, err := r.newBatch(ctx, pending)
	if err != nil {
		return err
	}
	ctx, abort := context.WithCancel(ctx)
	defer abort()
	// A source that is failing gets no more requests, but may finish those it has.
	starting, stopStarting := context.WithCancel(ctx)
	defer stopStarting()
	fetched := make(chan *transfer, len(batch))
	go func(workers int) {
		defer close(fetched)
		jobs.Each(starting, workers, batch, (*transfer).contentSize, func(t *transfer) {
			if t.err = r.fetch(ctx, bucket, t); t.stuck() {
				stopStarting()
			}
			fetched <- t
		})
	}(r.record.Workers)

	for t := range fetched {
		for t.fetched = true; len(fetched) > 0; {
			(<-fetched).fetched = true
		}
		if err == nil {
			if err = r.commitReady(ctx, batch); err != nil {
				abort()
			}
		}
	}
	for _, t := range batch {
		t.cargo.Close()
	}
	if err != nil {
		return err
	}
	return cmp.Or(ctx.Err(), r.blame(ctx, batch))
}

// fetch stores and verifies an entry's content.
func (r *importRun) fetch(ctx context.Context, bucket meta.Bucket, t *transfer) error {
	switch {
	case t.copied:
		return r.fetchState(ctx, t)
	case !t.Importable() || t.Size < 0:
		return &s3source.Error{Kind: s3source.Refused, Reason: meta.ReasonUnsupported,
			Message: "its key or version id is empty, longer than 1,024 bytes or not valid text, or its size is negative"}
	case t.Marker:
		return nil
	case t.Size >= worthAsking:
		// Or an import that follows would download it in vain in every pass.
		if err := r.engine.CheckImport(ctx, bucket, t.PendingEntry); err != nil {
			return err
		}
	}
	if err := r.pace.Begin(ctx, t.Size); err != nil {
		return err
	}
	o, err := r.source.Get(ctx, t.SourceEntry)
	if err != nil {
		return err
	}
	defer o.Close()
	paced := readerFunc(func(p []byte) (int, error) {
		n, err := o.Read(p)
		t.read += int64(n)
		r.flying.Add(int64(n))
		return n, cmp.Or(r.pace.Wait(ctx, n), err)
	})
	if t.cargo, err = r.engine.StoreCargo(ctx, bucket, o.Attributes, paced, t.Size); err != nil {
		return err
	}
	content, err := o.Verify()
	t.cargo.Identity, t.cargo.Parts, t.verified, t.notices = content.Identity, content.Parts, content.Verified, o.Notices
	return err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// commitReady commits the transfers that wait for no older one of their key.
func (r *importRun) commitReady(ctx context.Context, batch []*transfer) error {
	var ready []*transfer
	waits := false
	for i, t := range batch {
		waits = waits && t.Key == batch[i-1].Key || !t.fetched || t.stuck()
		if !waits && !t.settled {
			ready = append(ready, t)
		}
	}
	for group := range slices.Chunk(ready, entriesPerCommit) {
		for _, t := range group {
			t.settled = true
		}
		// Places fall through a batch. Above the first that is left, all are done.
		top := batch[len(batch)-1].Place - 1
		if at := slices.IndexFunc(batch, func(t *transfer) bool { return !t.settled }); at >= 0 {
			top = batch[at].Place
		}
		err := r.save(ctx, func(tx *meta.Tx, m *meta.Import) error {
			m.Listing.Top = top
			return r.commit(tx, m, group)
		})
		if err != nil {
			return err
		}
		for _, t := range group {
			t.cargo.Close()
			r.flying.Add(-t.read)
		}
	}
	return nil
}

func (r *importRun) commit(tx *meta.Tx, m *meta.Import, group []*transfer) error {
	bucket, err := importBucket(tx.Reader, m)
	if err != nil {
		return err
	}
	importer, err := r.engine.Importer(tx, bucket, m.By, "s3://"+m.Source.Bucket)
	for i := 0; i < len(group) && err == nil; i++ {
		// A copy, since the transaction may run again.
		t := *group[i]
		err = errors.Join(t.commit(tx, m, importer), tx.DeletePending(m.Bucket, t.Place))
	}
	return err
}

// commit adds the entry, or lists it as not copied.
func (t *transfer) commit(tx *meta.Tx, m *meta.Import, importer *engine.Importer) error {
	if t.copied {
		return t.commitState(tx, m, importer)
	}
	if t.err == nil {
		var added bool
		if added, t.err = importer.Add(t.PendingEntry, t.cargo); t.err == nil {
			t.count(m, added)
			return nil
		}
	}
	reason, decided := t.verdict()
	if !decided {
		return t.err
	}
	if t.Importable() {
		if err := importer.Await(t.PendingEntry, reason); err != nil {
			return err
		}
	}
	return tx.AddImportFailure(m, meta.ImportFailure{Key: t.Key, Version: t.ID, Reason: reason, Detail: t.err.Error()})
}

func (t *transfer) count(m *meta.Import, added bool) {
	if !added {
		m.Pass.Present++
		return
	}
	if m.Pass.Copied++; t.Marker {
		m.Markers++
		return
	}
	if m.Copied.Add(t.Size); !t.verified {
		m.Unverified++
	}
	addNotices(m, t.notices...)
}

// blame returns the error that left entries on the stack, if any did. Where the
// source fails on them and yet can be listed, each gets a strike, so that one
// damaged object cannot hold up an import for ever. An outage gives none.
func (r *importRun) blame(ctx context.Context, batch []*transfer) (cause error) {
	var struck []meta.PendingEntry
	for _, t := range batch {
		if !t.stuck() {
			continue
		}
		e, ok := errors.AsType[*s3source.Error](t.err)
		if ok && e.Kind == s3source.Fatal {
			return e
		}
		if cause = t.err; ok && e.Ambiguous() {
			t.Strikes++
			struck = append(struck, t.PendingEntry)
		}
	}
	if len(struck) == 0 {
		return cause
	}
	if _, err := r.source.List(ctx, meta.SourceMarker{}, 1); err != nil {
		return err
	}
	setbacks := r.record.Setbacks
	return errors.Join(cause, r.save(ctx, func(tx *meta.Tx, m *meta.Import) error {
		_, err := importBucket(tx.Reader, m)
		for _, p := range struck {
			err = errors.Join(err, tx.PutPending(m.Bucket, p))
		}
		m.Setbacks = setbacks
		return err
	}))
}
