package meta

import (
	"errors"
	"slices"
	"strings"

	"s3gateway/internal/kv"
)

// ListOptions selects a page of a listing, as S3 defines it.
type ListOptions struct {
	Prefix, Delimiter Key
	// After is the key or common prefix at which the previous page ended.
	After Key
	// AfterSeq, if not zero, resumes among the versions or uploads of After.
	AfterSeq Seq
	// Limit counts entries and common prefixes together.
	Limit int
	// View is the state in which objects and versions are listed.
	View View
}

// Page is one page of a listing.
type Page[T any] struct {
	Entries  []Entry[T]
	Prefixes []Key
	// Truncated says that at least one more entry or common prefix follows.
	Truncated bool
}

// Entry is a listed record.
type Entry[T any] struct {
	Key    Key
	Record T
}

// End returns the key or common prefix at which the page ends, and its last
// record if it ends with one.
func (p Page[T]) End() (Key, *T) {
	var prefix Key
	if n := len(p.Prefixes); n > 0 {
		prefix = p.Prefixes[n-1]
	}
	if n := len(p.Entries); n > 0 && p.Entries[n-1].Key > prefix {
		return p.Entries[n-1].Key, &p.Entries[n-1].Record
	}
	return prefix, nil
}

// ListedVersion is an entry of a version listing.
type ListedVersion struct {
	Summary
	Newest bool
}

// ListLive lists current versions. They have a key space of their own, so the
// cost does not depend on how much history the bucket has.
func (r Reader) ListLive(bucket BucketID, opts ListOptions) (Page[Summary], error) {
	if opts.View.Past() {
		return r.listView(bucket, opts)
	}
	return listPage[Summary](r, spaceLive, bucket, opts, nil)
}

// ListVersions lists versions and delete markers, each key's newest first.
func (r Reader) ListVersions(bucket BucketID, opts ListOptions) (Page[ListedVersion], error) {
	if opts.View.Past() {
		return r.listViewAsVersions(bucket, opts)
	}
	after := Object{bucket, opts.After}
	page, err := listPage[ListedVersion](r, spaceVersion, bucket, opts, versionKey(after, opts.AfterSeq))
	if err != nil {
		return page, err
	}
	for i := range page.Entries {
		e := &page.Entries[i]
		e.Record.Newest = i == 0 || e.Key != page.Entries[i-1].Key
	}
	if len(page.Entries) > 0 && page.Entries[0].Key == opts.After {
		h, _, err := r.head(after)
		page.Entries[0].Record.Newest = page.Entries[0].Record.Seq == h.newest
		return page, err
	}
	return page, nil
}

// ListUploads lists unfinished uploads, each key's oldest first.
func (r Reader) ListUploads(bucket BucketID, opts ListOptions) (Page[Upload], error) {
	return listPage[Upload](r, spaceUpload, bucket, opts, uploadKey(Object{bucket, opts.After}, opts.AfterSeq))
}

const shortPage, fullPage = 64, 1000

// listPage walks one key space. afterRecord is the key of the record that
// opts.AfterSeq stands for.
func listPage[T any, P pointer[T]](r Reader, s space, bucket BucketID, opts ListOptions, afterRecord indexKey) (page Page[T], err error) {
	if opts.Limit == 0 {
		return page, nil
	}
	lower := s.bucket(bucket).escaped(opts.Prefix)
	c, err := r.kv.Range(lower, kv.PrefixEnd(lower))
	if err != nil {
		return page, err
	}
	defer func() { err = errors.Join(err, c.Close()) }()

	start := kv.PrefixEnd(s.object(Object{bucket, opts.After}))
	if opts.AfterSeq != 0 {
		start = afterRecord.text("\x00")
	}
	for ok := c.Seek(start); ok; {
		o, err := parseObject(c.Key())
		if err != nil {
			return page, err
		}
		common, rolledUp := opts.commonPrefix(o.Key)
		shown := !rolledUp || common > opts.After
		if shown && len(page.Entries)+len(page.Prefixes) == opts.Limit {
			page.Truncated = true
			break
		}
		if rolledUp {
			if shown {
				page.Prefixes = append(page.Prefixes, common)
			}
			ok = c.Seek(kv.PrefixEnd(s.bucket(bucket).escaped(common)))
			continue
		}
		// Growing a long page step by step would take most of a listing's memory.
		if len(page.Entries) == shortPage {
			page.Entries = slices.Grow(page.Entries, max(0, min(opts.Limit, fullPage)-shortPage))
		}
		page.Entries = append(page.Entries, Entry[T]{Key: o.Key})
		value, err := c.Value()
		if err == nil {
			_, err = decodeStart(c.Key(), value, P(&page.Entries[len(page.Entries)-1].Record))
		}
		if err != nil {
			return page, err
		}
		ok = c.Next()
	}
	return page, nil
}

func (o ListOptions) commonPrefix(key Key) (Key, bool) {
	if o.Delimiter == "" {
		return "", false
	}
	at := strings.Index(string(key[len(o.Prefix):]), string(o.Delimiter))
	if at < 0 {
		return "", false
	}
	return key[:len(o.Prefix)+at+len(o.Delimiter)], true
}
