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
	IsTruncated           bool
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

// List returns up to limit entries after a marker.
func (s *Source) List(ctx context.Context, after meta.SourceMarker, limit int32) (Page, error) {
	var body []byte
	var err error
	root := "ListVersionsResult"
	if s.config.CurrentOnly {
		root = "ListBucketResult"
		_, err = s.client.ListObjectsV2(ctx, &s3.ListObjectsV2Input{
			Bucket: &s.config.Bucket, MaxKeys: &limit, EncodingType: types.EncodingTypeUrl, ContinuationToken: optional(after.Token),
		}, keepBody(&body))
	} else {
		_, err = s.client.ListObjectVersions(ctx, &s3.ListObjectVersionsInput{
			Bucket: &s.config.Bucket, MaxKeys: &limit, EncodingType: types.EncodingTypeUrl,
			KeyMarker: optional(after.Key), VersionIdMarker: optional(after.Version),
		}, keepBody(&body))
	}
	if err != nil {
		return Page{}, s.aboutBucket(err)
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
	}
	page, err := l.page()
	if err == nil && page.Truncated && (page.Next == after || page.Next == meta.SourceMarker{}) {
		err = fatal("the source's listing goes on, but does not say where")
	}
	return page, err
}

func optional[S ~string](s S) *string {
	if s == "" {
		return nil
	}
	return new(string(s))
}

func (l *listing) page() (page Page, err error) {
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
	page = Page{Entries: make([]meta.SourceEntry, len(entries)), Truncated: l.IsTruncated, Notice: notice}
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
	next, err := l.decode(l.NextKeyMarker)
	page.Next = meta.SourceMarker{Key: meta.Key(next), Version: l.NextVersionID, Token: l.NextContinuationToken}
	return page, err
}

func (l *listing) decode(key string) (string, error) {
	if l.EncodingType != string(types.EncodingTypeUrl) {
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
	t, err := time.Parse(time.RFC3339, e.LastModified)
	return t.Truncate(time.Millisecond).UTC(), err
}

func unquoted(etag string) meta.ETag { return meta.ETag(strings.Trim(etag, `"`)) }

// apart reports whether a page has its versions and delete markers as two lists, so
// that its sequence is no order: a key comes twice, or its latest entry is not first.
func apart(entries []listed) bool {
	seen := make(map[string]bool)
	for i := range entries {
		e := &entries[i]
		if seen[e.Key] && (e.Key != entries[i-1].Key || e.IsLatest && e.marker() != entries[i-1].marker()) {
			return true
		}
		// A key with only delete markers follows all versions, wherever it belongs.
		if i > 0 && e.Key < entries[i-1].Key && e.marker() != entries[i-1].marker() {
			return true
		}
		seen[e.Key] = true
	}
	return false
}

// perhapsApart reports whether a page could be two lists that meet within one key,
// against that key's times. A clock that was set back looks just the same.
func perhapsApart(entries []listed) bool {
	second := slices.IndexFunc(entries, func(e listed) bool { return e.marker() != entries[0].marker() })
	if second < 0 || slices.ContainsFunc(entries[second:], func(e listed) bool { return e.marker() == entries[0].marker() }) {
		return false
	}
	above, _ := entries[second-1].modified() // Both are checked when the page is converted.
	below, _ := entries[second].modified()
	return entries[second-1].Key == entries[second].Key && below.After(above)
}

// merge joins two such lists. Each keeps its own order, and times decide between them.
func merge(entries []listed) (merged []listed) {
	var versions, markers []listed
	for _, e := range entries {
		if e.marker() {
			markers = append(markers, e)
		} else {
			versions = append(versions, e)
		}
	}
	for len(versions) > 0 && len(markers) > 0 {
		v, m := &versions[0], &markers[0]
		written, _ := v.modified() // Both are checked when the page is converted.
		deleted, _ := m.modified()
		if m.Key < v.Key || m.Key == v.Key && !v.IsLatest && (m.IsLatest || !deleted.Before(written)) {
			merged, markers = append(merged, *m), markers[1:]
		} else {
			merged, versions = append(merged, *v), versions[1:]
		}
	}
	return slices.Concat(merged, versions, markers)
}
