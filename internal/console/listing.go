package console

import (
	"cmp"
	"encoding/xml"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"s3gateway/meta"
)

const (
	pageRows = 100
	// A page that must pass over versions reads at most this many batches of them.
	batchSize, maxBatches = 1000, 3
)

// listedKey is a key in a listing. It is percent-encoded, as XML cannot carry all.
type listedKey meta.Key

func (k *listedKey) UnmarshalText(text []byte) error {
	key, err := url.PathUnescape(string(text))
	*k = listedKey(key)
	return err
}

// listed is an object, a version or a delete marker.
type listed struct {
	XMLName      xml.Name
	Key          listedKey
	VersionID    meta.VersionID `xml:"VersionId"`
	IsLatest     bool
	LastModified time.Time
	Size         int64
	StorageClass meta.StorageClass
}

func (e listed) marker() bool { return e.XMLName.Local == "DeleteMarker" }

// listing is the reply to ListObjects or ListObjectVersions.
type listing struct {
	IsTruncated               bool
	NextMarker, NextKeyMarker listedKey
	Folders                   []listedKey `xml:"CommonPrefixes>Prefix"`
	// Entries takes all other elements, which keeps versions and markers in order.
	Entries []listed `xml:",any"`
}

func (v *visit) list(c *s3Call, prefix meta.Key, limit int) (listing, error) {
	page, err := readS3[listing](v, c.with("prefix", string(prefix)).with("delimiter", "/").
		with("max-keys", strconv.Itoa(limit)).with("encoding-type", "url"))
	page.Entries = slices.DeleteFunc(page.Entries, func(e listed) bool { return e.Key == "" })
	return page, err
}

func versionsCall(bucket meta.BucketName, after meta.Key) *s3Call {
	return bucketCall(http.MethodGet, bucket, "versions").with("key-marker", string(after))
}

// row is a line of the object browser.
type row struct {
	Key             meta.Key
	Folder, Deleted bool
	// Unsure marks a folder that was too large to search for what it held in the past.
	Unsure   bool
	Version  meta.VersionID
	Modified time.Time
	Size     int64
	Class    meta.StorageClass
}

// rows has each folder, and each key's newest entry.
func (l listing) rows() (rows []row) {
	for _, folder := range l.Folders {
		rows = append(rows, row{Key: meta.Key(folder), Folder: true})
	}
	for _, e := range l.Entries {
		if e.IsLatest || e.VersionID == "" {
			rows = append(rows, row{Key: meta.Key(e.Key), Deleted: e.marker(), Version: e.VersionID, Modified: e.LastModified, Size: e.Size, Class: e.StorageClass})
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Compare(a.Key, b.Key) })
	return rows
}

// rowPage is a page of the object browser. Next is empty on the last.
type rowPage struct {
	Rows []row
	Next meta.Key
}

func (v *visit) currentRows(prefix, after meta.Key) (rowPage, error) {
	page, err := v.list(bucketCall(http.MethodGet, v.bucket, "").with("marker", string(after)), prefix, pageRows)
	return rowPage{page.rows(), meta.Key(page.NextMarker)}, err
}

// everRows lists the keys that have any version, and keeps what sift returns of
// them. It gives up on filling the page rather than read far.
func (v *visit) everRows(prefix, after meta.Key, sift func([]row) ([]row, error)) (page rowPage, err error) {
	page.Next = after
	for range maxBatches {
		// A marker without a version passes over the rest of a key's history.
		batch, err := v.list(versionsCall(v.bucket, page.Next), prefix, batchSize)
		if err != nil {
			return page, err
		}
		kept, err := sift(batch.rows())
		page = rowPage{append(page.Rows, kept...), meta.Key(batch.NextKeyMarker)}
		if len(page.Rows) > pageRows {
			page = rowPage{page.Rows[:pageRows], page.Rows[pageRows-1].Key}
		}
		if err != nil || page.Next == "" || len(page.Rows) == pageRows {
			return page, err
		}
	}
	return page, nil
}
