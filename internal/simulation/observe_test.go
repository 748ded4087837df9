package simulation

import (
	"context"
	"errors"
	"fmt"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/meta"
)

const noteHeader = "x-amz-meta-note"

func notes(note string) meta.Attributes {
	return meta.Attributes{Headers: []meta.Header{{Name: noteHeader, Value: note}}}
}

func summaryLine(key meta.Key, v meta.Summary, newest bool) string {
	return versionLine(key, v.ID(), v.Number, newest, v.ETag, int(v.Size))
}

// pageThrough follows a listing's markers to its end, as a client would.
func pageThrough[T any](opts meta.ListOptions, list func(meta.ListOptions, *T) (meta.Page[T], error)) (entries []meta.Entry[T], prefixes []string, err error) {
	var last *T
	for range 10000 {
		page, err := list(opts, last)
		if err != nil {
			return nil, nil, err
		}
		n := len(page.Entries) + len(page.Prefixes)
		if n > opts.Limit || page.Truncated && n < opts.Limit || n == 0 && opts.After != "" {
			return nil, nil, fmt.Errorf("a page of %d with limit %d, truncated %v, after %q", n, opts.Limit, page.Truncated, opts.After)
		}
		entries = append(entries, page.Entries...)
		for _, p := range page.Prefixes {
			prefixes = append(prefixes, string(p))
		}
		if opts.After, last = page.End(); !page.Truncated {
			return entries, prefixes, nil
		}
	}
	return nil, nil, errors.New("the listing does not end")
}

func listVersions(ctx context.Context, s *enginetest.Store, b meta.Bucket, opts meta.ListOptions) ([]meta.Entry[meta.ListedVersion], []string, error) {
	return pageThrough(opts, func(opts meta.ListOptions, last *meta.ListedVersion) (meta.Page[meta.ListedVersion], error) {
		var after meta.VersionID
		if last != nil {
			after = last.ID()
		}
		return s.ListVersions(ctx, b, opts, after)
	})
}

// observe is the engine's counterpart of bucket.describe.
func observe(ctx context.Context, s *enginetest.Store, name meta.BucketName) ([]string, error) {
	b, err := s.Bucket(ctx, name)
	if errors.Is(err, engine.ErrNoSuchBucket) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	versions, _, err := listVersions(ctx, s, b, meta.ListOptions{Limit: 7})
	if err != nil {
		return nil, err
	}
	var lines, contents []string
	for _, e := range versions {
		lines = append(lines, summaryLine(e.Key, e.Record.Summary, e.Record.Newest))
		if e.Record.Marker {
			continue
		}
		v, data, err := s.ReadAll(engine.Ref{Bucket: b, Key: e.Key, Version: e.Record.ID()})
		if err != nil {
			return nil, err
		}
		contents = append(contents, contentLine(entry{
			note: v.Headers[0].Value, content: newContent(data), written: v.Modified,
			tagged: len(v.Tags) > 0, pinned: v.Pinned, archived: v.Class == meta.Glacier,
		}))
	}
	uploads, err := observeUploads(ctx, s, b)
	return append(append(append(lines, contents...), uploads...), fmt.Sprintf("versioning %d", b.Versioning)), err
}

func observeUploads(ctx context.Context, s *enginetest.Store, b meta.Bucket) (lines []string, err error) {
	uploads, _, err := pageThrough(meta.ListOptions{Limit: 2}, func(opts meta.ListOptions, last *meta.Upload) (meta.Page[meta.Upload], error) {
		if last != nil {
			opts.AfterSeq, _ = last.ID().Position()
		}
		return s.ListUploads(ctx, b, opts)
	})
	for _, u := range uploads {
		lines = append(lines, fmt.Sprintf("upload %q %s", u.Key, u.Record.ID()))
		page, err := s.ListParts(ctx, engine.UploadRef{Bucket: b, Key: u.Key, ID: u.Record.ID()}, 0, 100)
		if err != nil {
			return nil, err
		}
		for _, p := range page.Parts {
			lines = append(lines, fmt.Sprintf("part %d %s", p.Number, p.ETag))
		}
	}
	return lines, err
}
