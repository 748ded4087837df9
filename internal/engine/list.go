package engine

import (
	"context"

	"s3gateway/meta"
)

// ListObjects lists a bucket's current versions.
func (e *Engine) ListObjects(ctx context.Context, bucket meta.Bucket, opts meta.ListOptions) (meta.Page[meta.Summary], error) {
	return View(ctx, e, func(r meta.Reader) (meta.Page[meta.Summary], error) { return r.ListLive(bucket.ID, opts) })
}

// ListVersions lists versions and delete markers. If after is set, it resumes
// among those of opts.After, also when that version has been removed since.
func (e *Engine) ListVersions(ctx context.Context, bucket meta.Bucket, opts meta.ListOptions, after meta.VersionID) (meta.Page[meta.ListedVersion], error) {
	return View(ctx, e, func(r meta.Reader) (page meta.Page[meta.ListedVersion], err error) {
		if after != "" {
			var known bool
			if opts.AfterSeq, known, err = r.Position(bucket.Object(opts.After), after); err != nil {
				return page, err
			}
			if !known && !after.WellFormed() {
				return page, ErrBadVersionID
			}
		}
		return r.ListVersions(bucket.ID, opts)
	})
}

// ListUploads lists unfinished uploads.
func (e *Engine) ListUploads(ctx context.Context, bucket meta.Bucket, opts meta.ListOptions) (meta.Page[meta.Upload], error) {
	return View(ctx, e, func(r meta.Reader) (meta.Page[meta.Upload], error) { return r.ListUploads(bucket.ID, opts) })
}

// PartsPage is one page of an upload's parts.
type PartsPage struct {
	Upload    meta.Upload
	Parts     []meta.Part
	Truncated bool
}

// ListParts lists up to limit of an upload's parts after a number.
func (e *Engine) ListParts(ctx context.Context, ref UploadRef, after meta.PartNumber, limit int) (PartsPage, error) {
	return View(ctx, e, func(r meta.Reader) (page PartsPage, err error) {
		if page.Upload, err = ref.find(r); err == nil && limit > 0 {
			page.Parts, page.Truncated, err = r.Parts(page.Upload, after, limit)
		}
		return page, err
	})
}
