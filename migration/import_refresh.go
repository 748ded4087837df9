package migration

import (
	"cmp"
	"context"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// isLastPass reports whether the import completes after the present pass. Only that pass asks
// again about each version that was copied before, which takes two to four requests for each.
func isLastPass(m *meta.Import) bool { return !m.Follow && !m.Again }

// noteFollowing gives an import a notice for as long as it follows its source.
func noteFollowing(m *meta.Import) {
	const notice = "passes that follow the source leave the locks and tags of copied versions as they are: end with one that does not follow"
	m.Notices = slices.DeleteFunc(slices.Clone(m.Notices), func(other string) bool { return other == notice })
	if m.Follow {
		addNotices(m, notice)
	}
}

// fetchState reads the lock and tags of a version that has been copied.
func (r *importRun) fetchState(ctx context.Context, t *transfer) error {
	if t.Marker {
		return nil
	}
	state, err := r.source.State(ctx, t.SourceEntry)
	t.state = engine.SourceState(state)
	return err
}

// commitState applies what could be read of a copied version's lock and tags, and lists the rest.
func (t *transfer) commitState(tx *meta.Tx, m *meta.Import, importer *engine.Importer) error {
	if t.Marker {
		m.Pass.Present++
		return nil
	}
	done, err := importer.Refresh(t.SourceEntry, t.state)
	if err != nil {
		return err
	}
	if done.Changed {
		m.Pass.Updated++
	}
	if done.StrongerHere && t.err == nil {
		addNotices(m, "some versions have a weaker lock at the source than here, and an import never loosens a lock")
	}
	t.err = cmp.Or(t.err, done.Conflict)
	if t.err == nil || !done.Found {
		m.Pass.Present++
		return nil
	}
	reason, _ := t.verdict()
	m.Pass.NotUpdated++
	return tx.AddImportFailure(m, meta.ImportFailure{
		Key: t.Key, Version: t.ID, Reason: reason, Detail: "it was copied before, but its lock or tags may be out of date: " + t.err.Error(),
	})
}
