package console

import (
	"cmp"
	"errors"
	"net/http"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

// browser is a page of a folder.
type browser struct {
	rowPage
	bucket meta.BucketName
	Folder meta.Key
	// Filter is what the names begin with.
	Filter      string
	After       meta.Key
	ShowDeleted bool
	Past        past
	// Searched says that the visitor asked to read as far as it takes.
	Searched   bool
	Versioning versioning
	Snapshots  []history.SnapshotEntry
}

// Top leads to the top of the bucket, seen in the same way.
func (b browser) Top() link {
	top := b.Past.onto(bucketLink(b.bucket, ""))
	if b.ShowDeleted {
		return top.With("deleted", "1")
	}
	return top
}

// Crumbs leads to this folder.
func (b browser) Crumbs() []crumb { return crumbsTo(b.bucket, b.Folder, b.Top()) }

// Unfiltered leads to all of this folder, and First to this list's first page.
func (b browser) Unfiltered() link { return b.Top().With("prefix", string(b.Folder)) }

func (b browser) First() link { return b.Unfiltered().With("filter", b.Filter) }

// Present leads to this folder as it is now.
func (b browser) Present() link { return folderLink(b.bucket, b.Folder) }

// Open leads to what a row stands for.
func (b browser) Open(r row) link {
	if r.Folder {
		return b.Top().With("prefix", string(r.Key))
	}
	return b.About(r, "object")
}

// About leads to a page about the version in a row.
func (b browser) About(r row, page string) link {
	l := objectLink(engine.Name{Bucket: b.bucket, Key: r.Key}, page)
	if b.Past.Chosen() {
		return l.With("version", string(r.Version))
	}
	return l
}

// Name returns a row's key within the folder.
func (b browser) Name(r row) string {
	return cmp.Or(string(r.Key[len(b.Folder):]), "(the folder's own object)")
}

// Short reports whether the page was given up on before it was full.
func (b browser) Short() bool { return b.Next != "" && len(b.Rows) < pageRows }

func browsePage(v *visit) (err error) {
	prefix := meta.Key(v.query.Get("prefix") + v.query.Get("filter"))
	b := browser{bucket: v.bucket, Folder: folderOf(prefix), After: meta.Key(v.query.Get("after")), Searched: v.query.Has("search")}
	b.Filter = string(prefix[len(b.Folder):])
	if b.Past, err = v.past(); err != nil {
		return err
	}
	switch {
	case b.Past.Chosen() && b.Searched:
		b.rowPage, err = v.searchedRows(b.Past, prefix, b.After)
	case b.Past.Chosen():
		b.rowPage, err = v.pastRows(b.Past, prefix, b.After)
	case v.query.Has("deleted"):
		b.ShowDeleted = true
		b.rowPage, err = v.everRows(prefix, b.After, func(all []row) ([]row, error) { return all, nil })
	default:
		b.rowPage, err = v.currentRows(prefix, b.After)
	}
	if errors.Is(err, engine.ErrNoSuchSnapshot) {
		return problemf(http.StatusNotFound, "The bucket has no snapshot %d.", b.Past.Snapshot)
	} else if err != nil {
		return err
	}
	if b.Versioning, err = v.versioning(); err != nil {
		return err
	}
	snapshots, err := post[history.Snapshots](v, "/snapshots/list", history.SnapshotQuery{Path: engine.Path{Bucket: v.bucket}})
	if b.Snapshots = snapshots.Snapshots; err != nil && !isDenied(err) {
		return err
	}
	return render(v, "browse", "Objects", b)
}
