package console

import (
	"cmp"
	"fmt"
	"slices"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

type snapshotList struct {
	history.Snapshots
	Versioning versioning
}

func snapshotsPage(v *visit) error {
	below, err := v.snapshotParameter("below")
	page, listErr := post[history.Snapshots](v, "/snapshots/list", history.SnapshotQuery{Path: engine.Path{Bucket: v.bucket}, Below: below})
	state, stateErr := v.versioning()
	if err := cmp.Or(err, listErr, stateErr); err != nil {
		return err
	}
	return render(v, "snapshots", "Snapshots", snapshotList{page, state})
}

func publishSnapshot(v *visit) error {
	path := engine.Path{Bucket: v.bucket, Prefix: meta.Key(v.form.Get("prefix"))}
	published, err := post[admin.PublishedSnapshot](v, "/snapshots", history.PublishRequest{Path: path, Note: v.field("note")})
	if err != nil {
		return err
	}
	notice := fmt.Sprintf("Snapshot %d was published.", published.Number)
	// The warning itself quotes the prefix, which may be too long for the cookie that carries a notice.
	if len(published.Warnings) > 0 {
		notice += " Check its prefix: no key has it, or some keys have its accents in another form."
	}
	return v.done(bucketLink(v.bucket, "snapshots"), notice)
}

func deleteSnapshot(v *visit) error {
	number, err := v.snapshotParameter("number")
	if err != nil {
		return err
	}
	back := bucketLink(v.bucket, "snapshots")
	s, err := post[admin.DeletedSnapshot](v, "/snapshots/delete", history.DeleteRequest{Path: engine.Path{Bucket: v.bucket}, Number: number, DryRun: !v.confirmed()})
	switch {
	case err != nil:
		return err
	case v.confirmed():
		return v.done(back, fmt.Sprintf("Snapshot %d was deleted.", number))
	}
	return v.confirm(confirmation{
		Title: fmt.Sprintf("Delete snapshot %d?", number), Subject: engine.Path{Bucket: v.bucket, Prefix: s.Prefix}.Label(), Verb: "Delete snapshot", Back: back,
		Consequences: append([]string{
			fmt.Sprintf("The state of %s can no longer be read as %s.", moment(s.Published), past{Snapshot: number}.ViewOf(v.bucket)),
			"Versions that only this snapshot has kept from rules and tiers are destroyed by them.",
		}, describeRelease(s.Release)...),
	})
}

// comparison is a page of the keys that differ. A zero To is the present.
type comparison struct {
	From, To    meta.SnapshotNumber
	Differences []difference
	// Next is empty once all keys have been compared.
	Next      link
	Continued bool
}

type difference struct {
	Key  meta.Key
	Kind string
	Link link
}

// comparePage compares one batch of keys, or on request as many as it takes to find
// a difference.
func comparePage(v *visit) error {
	from, fromErr := v.snapshotParameter("from")
	to, toErr := v.snapshotParameter("to")
	if err := cmp.Or(fromErr, toErr); err != nil {
		return err
	}
	c, here, newer := comparison{From: from, To: to, Continued: v.query.Has("after")}, bucketLink(v.bucket, "snapshots/compare").With("from", fmt.Sprint(from)), "current"
	if to != 0 {
		here, newer = here.With("to", fmt.Sprint(to)), fmt.Sprint("snap-", to)
	}
	req := history.CompareRequest{Path: engine.Path{Bucket: v.bucket}, From: from, To: to, After: meta.Key(v.query.Get("after"))}
	for more := true; more; {
		batch, err := post[history.Comparison](v, "/snapshots/diff", req)
		if err := cmp.Or(err, v.ctx().Err()); err != nil {
			return err
		}
		for kind, keys := range map[string][]meta.Key{"added": batch.Added, "changed": batch.Changed, "removed": batch.Removed} {
			for _, key := range keys {
				name := engine.Name{Bucket: v.bucket, Key: key}
				d := difference{key, kind, objectLink(name, "object")}
				if kind == "changed" {
					d.Link = objectLink(name, "diff").With("from", fmt.Sprint("snap-", from)).With("to", newer)
				}
				c.Differences = append(c.Differences, d)
			}
		}
		req.After = batch.Next
		more = v.query.Has("search") && req.After != "" && len(c.Differences) < pageRows
	}
	if req.After != "" {
		c.Next = here.With("after", string(req.After)).With("search", "1")
	}
	slices.SortFunc(c.Differences, func(a, b difference) int { return cmp.Compare(a.Key, b.Key) })
	return render(v, "compare", "Compare snapshots", c)
}
