package s3source

import (
	"cmp"
	"context"
	"encoding/xml"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/internal/dates"
	"s3gateway/meta"
)

// PageSize is the most entries that S3 lists at once.
const PageSize = 1000

// Page is a page of a listing, with each key's entries together and newest first.
type Page struct {
	Entries []meta.SourceEntry
	// Next is where the listing goes on, if it is Truncated.
	Next      meta.SourceMarker
	Truncated bool
	// Notice says why the order may not be the true one, if there is a reason.
	Notice string
}

// listing is the reply to ListObjectVersions or ListObjectsV2. The SDK would put
// versions and delete markers into two lists, and their times cannot join those.
type listing struct {
	XMLName               xml.Name
	EncodingType          string
	IsTruncated           *bool
	NextKeyMarker         string
	NextVersionID         meta.VersionID `xml:"NextVersionIdMarker"`
	NextContinuationToken string
	Elements              []listed `xml:",any"`
}

type listed struct {
	XMLName                               xml.Name
	Key, LastModified, ETag, StorageClass string
	ID                                    meta.VersionID `xml:"VersionId"`
	IsLatest                              bool
	Size                                  int64
}

// listQuery asks for a page of versions, or of current objects.
type listQuery struct {
	current bool
	prefix  meta.Key
	after   meta.SourceMarker
	limit   int32
}

// List returns up to limit entries after a marker.
func (s *Source) List(ctx context.Context, after meta.SourceMarker, limit int32) (Page, error) {
	page, err := s.list(ctx, listQuery{current: s.config.CurrentOnly, after: after, limit: limit})
	if err != nil {
		return Page{}, s.aboutBucket(err)
	}
	return page, nil
}

// ListKey returns all entries of one key, newest first.
func (s *Source) ListKey(ctx context.Context, key meta.Key) (entries []meta.SourceEntry, err error) {
	for page := (Page{Truncated: true}); page.Truncated; {
		page, err = s.list(ctx, listQuery{current: s.config.CurrentOnly, prefix: key, after: page.Next, limit: PageSize})
		if err != nil {
			return nil, s.aboutBucket(err)
		}
		for _, e := range page.Entries {
			if e.Key == key {
				entries = append(entries, e)
			} else if e.Key > key {
				page.Truncated = false
			}
		}
	}
	return entries, nil
}

// ListCurrent returns a page of the current objects of a source that lists versions too.
// An import can do without, so an error that will not pass is of the kind Refused.
func (s *Source) ListCurrent(ctx context.Context, after meta.SourceMarker) (Page, error) {
	page, err := s.list(ctx, listQuery{current: true, after: after, limit: PageSize})
	if err == nil {
		return page, nil
	}
	e := *s.judge(err)
	// Without a status, it is the listing itself that is unusable.
	if e.Kind == Suspect || e.Kind == Fatal && e.status == 0 {
		e.Kind = Refused
	}
	return Page{}, &e
}

func (s *Source) list(ctx context.Context, q listQuery) (Page, error) {
	var body []byte
	var err error
	root := "ListVersionsResult"
	if q.current {
		root = "ListBucketResult"
		_, err = s.client.ListObjectsV2(ctx, &s3.ListObjectsV2Input{
			Bucket: &s.config.Bucket, Prefix: optional(q.prefix), MaxKeys: &q.limit, EncodingType: types.EncodingTypeUrl,
			ContinuationToken: optional(q.after.Token),
		}, keepBody(&body))
	} else {
		_, err = s.client.ListObjectVersions(ctx, &s3.ListObjectVersionsInput{
			Bucket: &s.config.Bucket, Prefix: optional(q.prefix), MaxKeys: &q.limit, EncodingType: types.EncodingTypeUrl,
			KeyMarker: optional(q.after.Key), VersionIdMarker: optional(q.after.Version),
		}, keepBody(&body))
	}
	if err != nil {
		return Page{}, err
	}
	var l listing
	if err := xml.Unmarshal(body, &l); err != nil {
		return Page{}, failing("the source's listing is not valid: %v", err)
	}
	switch name := l.XMLName.Local; {
	case name == "ListBucketResult" && name != root:
		// It has ignored the parameter that it does not know.
		return Page{}, &Error{Kind: Fatal, Message: "the source does not list versions", code: "NotImplemented"}
	// Some servers name the document after the operation.
	case name != root && name != "ListObjectVersionsResponse" && name != "ListObjectVersionsResult":
		return Page{}, fatal("the endpoint did not answer with a listing: is it the address of an S3 API?")
	case slices.ContainsFunc(l.Elements, func(e listed) bool { return e.XMLName.Local == "CommonPrefixes" }):
		return Page{}, fatal("the source lists folders in place of the keys in them")
	}
	page, err := l.page(q.after)
	if err != nil || !page.Truncated {
		return page, err
	}
	if page.Next == q.after || page.Next == (meta.SourceMarker{}) || q.current && page.Next.Token == "" {
		return Page{}, fatal("the source's listing goes on, but does not say where")
	}
	return page, nil
}

func optional[S ~string](s S) *string {
	if s == "" {
		return nil
	}
	return new(string(s))
}

func (l *listing) page(after meta.SourceMarker) (page Page, err error) {
	entries := slices.DeleteFunc(l.Elements, func(e listed) bool {
		return e.XMLName.Local != "Version" && e.XMLName.Local != "Contents" && !e.marker()
	})
	for i := range entries {
		if entries[i].Key, err = l.decode(entries[i].Key); err != nil {
			return page, err
		}
	}
	var notice string
	switch {
	case apart(entries):
		entries = merge(entries)
		notice = "the source lists delete markers apart from versions, so they are placed among a key's older versions by time, which may not be the true order"
	case perhapsApart(entries):
		notice = "the source may list delete markers apart from versions: its order is kept, though the times disagree, so a marker may be misplaced among a key's older versions"
	}
	if !latestComeFirst(entries) {
		return page, fatal("the source does not list each key's versions newest first, so an old version would become current")
	}
	page = Page{Entries: make([]meta.SourceEntry, len(entries)), Truncated: l.truncated(), Notice: notice}
	for i, e := range entries {
		modified, err := e.modified()
		if err != nil {
			return page, fatal("the source lists a version without a valid time")
		}
		page.Entries[i] = meta.SourceEntry{Key: meta.Key(e.Key), ID: cmp.Or(e.ID, meta.NullVersion), Marker: e.marker(), Modified: modified}
		if entry := &page.Entries[i]; !entry.Marker {
			entry.Size, entry.ETag, entry.Class = e.Size, unquoted(e.ETag), e.StorageClass
		}
	}
	if page.Truncated {
		page.Next = l.next(page.Entries, after)
	}
	page.Entries = dropRepeated(page.Entries, after)
	return page, nil
}

func (l *listing) encodesKeys() bool {
	return strings.EqualFold(l.EncodingType, string(types.EncodingTypeUrl))
}

func (l *listing) decode(key string) (string, error) {
	if !l.encodesKeys() {
		return key, nil
	}
	decoded, err := url.QueryUnescape(key)
	if err != nil {
		return "", fatal("the source lists a key that is not encoded as it says")
	}
	return decoded, nil
}

func (e *listed) marker() bool { return e.XMLName.Local == "DeleteMarker" }

func (e *listed) modified() (time.Time, error) {
	t, err := dates.Parse(e.LastModified)
	return t.Truncate(time.Millisecond).UTC(), err
}

func unquoted(etag string) meta.ETag { return meta.ETag(strings.Trim(etag, `"`)) }
