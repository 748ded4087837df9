package meta

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"s3gateway/internal/layout"
)

// ImportID numbers imports from 1. It is a string in JSON.
type ImportID uint64

func (id ImportID) String() string { return strconv.FormatUint(uint64(id), 10) }

// MarshalText implements encoding.TextMarshaler.
func (id ImportID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ImportID) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(string(text), 10, 64)
	if *id = ImportID(n); err != nil || n == 0 {
		return fmt.Errorf("%q is not an import id, which is a number from 1", text)
	}
	return nil
}

// ImportState is where an import stands. The words are stored.
type ImportState string

// The states of an import. All but a completed one can be resumed.
const (
	ImportRunning ImportState = "running"
	// ImportInterrupted needs an operator, most often for new credentials.
	ImportInterrupted ImportState = "interrupted"
	ImportStopped     ImportState = "stopped"
	ImportCompleted   ImportState = "completed"
)

// Ended reports whether the bucket's tiers apply again.
func (s ImportState) Ended() bool { return s == ImportStopped || s == ImportCompleted }

// ImportSource is a bucket on another server.
type ImportSource struct {
	Endpoint string `json:"endpoint"`
	Region   string `json:"region,omitempty"`
	Bucket   string `json:"bucket"`
}

// Import is the record of an import, and all that is needed to resume it. A
// bucket has at most one that is not completed.
type Import struct {
	ID     ImportID
	State  ImportState
	Source ImportSource
	// CurrentOnly says that the source cannot list versions, and Locks that it has
	// Object Lock.
	CurrentOnly, Locks bool
	credentials        layout.Sealed
	Bucket             BucketID
	BucketName         BucketName
	By                 Actor

	// Rate is in bytes a second, or zero for no limit.
	Rate    int64
	Workers int
	// Follow starts another pass an Interval after each. Again asks for one more.
	Follow, Again     bool
	Interval          time.Duration
	Started, Finished time.Time

	// Orders counts what operators have changed, and Steps what the job has. Work
	// that began under other counts is not committed.
	Orders, Steps uint64
	// Pass is the walk over the source that is under way, and Last the one before.
	Pass, Last ImportPass
	Listing    ImportListing
	// Copied, Markers and Unverified count over all passes.
	Copied              Amount
	Markers, Unverified int64

	// NotBefore is when the next step is due. Setbacks counts the failed steps since
	// the last progress, and Error is why the last one failed.
	NotBefore time.Time
	Setbacks  int
	Error     string
	Notices   []string
}

// ImportPass counts the source's versions and delete markers in one walk.
type ImportPass struct {
	// Number counts from 1.
	Number int `json:"number"`
	// Listed is those met so far. Each ends up Present, Copied or Failed.
	Listed  int64 `json:"listed"`
	Present int64 `json:"already_imported"`
	Copied  int64 `json:"copied"`
	Failed  int64 `json:"failed"`
	// Gone is known at the end: those once imported that the source no longer has.
	Gone int64 `json:"gone_from_source"`
	// Updated counts the versions of earlier passes whose lock or tags were changed to the
	// source's. NotUpdated counts those among the Failed for which that could not be done.
	Updated    int64 `json:"updated"`
	NotUpdated int64 `json:"not_updated"`
}

func (p *ImportPass) fields(c *codec) {
	number(c, &p.Number)
	number(c, &p.Listed)
	number(c, &p.Present)
	number(c, &p.Copied)
	number(c, &p.Failed)
	number(c, &p.Gone)
}

// SourceMarker is where a source's listing goes on. The zero value is its start.
type SourceMarker struct {
	Key     Key
	Version VersionID
	// Token stands in for both at a source that lists only current objects.
	Token string
}

// ImportListing is how far a pass is. A source lists a key's versions newest first,
// and they must be added oldest first. So listed entries go on a stack in the index,
// which is taken down once it holds only whole keys.
type ImportListing struct {
	Marker SourceMarker
	// The stack's entries are above Floor and up to Top. Drawn is the last place
	// that was given out: none is used twice, so no scan meets old tombstones.
	Floor, Top, Drawn uint64
	// Open is the key whose entries go on in the next page, if any. Covered says
	// that one of them is here already.
	Open    Key
	Covered bool
	// Ended says that the source has no more pages.
	Ended bool
	// Compared says that the bucket has then been compared with the source's current
	// objects. Meanwhile Marker is the place in that listing.
	Compared bool
}

func (l *ImportListing) fields(c *codec) {
	text(c, &l.Marker.Key)
	text(c, &l.Marker.Version)
	text(c, &l.Marker.Token)
	number(c, &l.Floor)
	number(c, &l.Top)
	number(c, &l.Drawn)
	text(c, &l.Open)
	c.flag(&l.Covered)
	c.flag(&l.Ended)
}

func (m *Import) fields(c *codec) {
	number(c, &m.ID)
	text(c, &m.State)
	text(c, &m.Source.Endpoint)
	text(c, &m.Source.Region)
	text(c, &m.Source.Bucket)
	c.flag(&m.CurrentOnly)
	c.flag(&m.Locks)
	c.sealed(&m.credentials)
	number(c, &m.Bucket)
	text(c, &m.BucketName)
	m.By.fields(c)
	number(c, &m.Rate)
	number(c, &m.Workers)
	c.flag(&m.Follow)
	c.flag(&m.Again)
	number(c, &m.Interval)
	c.time(&m.Started)
	c.time(&m.Finished)
	number(c, &m.Orders)
	number(c, &m.Steps)
	m.Pass.fields(c)
	m.Last.fields(c)
	m.Listing.fields(c)
	m.Copied.fields(c)
	number(c, &m.Markers)
	number(c, &m.Unverified)
	c.time(&m.NotBefore)
	number(c, &m.Setbacks)
	text(c, &m.Error)
	list(c, &m.Notices, func(s *string, c *codec) { text(c, s) })
	c.optional(1, m.Pass.Updated+m.Pass.NotUpdated+m.Last.Updated+m.Last.NotUpdated > 0, func() {
		for _, pass := range []*ImportPass{&m.Pass, &m.Last} {
			number(c, &pass.Updated)
			number(c, &pass.NotUpdated)
		}
	})
	c.optional(2, m.Listing.Compared, func() { c.flag(&m.Listing.Compared) })
}

// Credentials returns the source's sealed credentials, which only a running import has.
func (m *Import) Credentials() layout.Sealed { return m.credentials }

// SetImportCredentials replaces an import's credentials, or with the zero value
// drops them. The caller then stores the import.
func (t *Tx) SetImportCredentials(m *Import, sealed layout.Sealed) (err error) {
	if m.credentials.Box != "" {
		err = t.countSealed(m.credentials, -1)
	}
	if m.credentials = sealed; sealed.Box != "" {
		err = errors.Join(err, t.countSealed(sealed, 1))
	}
	return err
}

func importKey(id ImportID) indexKey { return spaceImport.key().number(uint64(id)) }

// Import looks up an import.
func (r Reader) Import(id ImportID) (m Import, found bool, err error) {
	found, err = r.get(importKey(id), &m)
	return m, found, err
}

// Imports returns every import, oldest first.
func (r Reader) Imports() ([]Import, error) {
	all, _, err := firstRecords[Import](r, spaceImport.key(), nil, math.MaxInt)
	return all, err
}

// PutImport stores an import.
func (t *Tx) PutImport(m Import) error { return t.put(importKey(m.ID), &m) }

// ImportReview is the source's settings that an import saves and does not apply.
type ImportReview struct {
	// Lifecycle is S3's XML, and Policy is JSON.
	Lifecycle string `json:"lifecycle,omitempty"`
	Policy    string `json:"policy,omitempty"`
}

func (v *ImportReview) fields(c *codec) {
	text(c, &v.Lifecycle)
	text(c, &v.Policy)
}

// These are records of their own: the review is large, and the amount in flight
// changes beside the job's commits, with which it must not conflict.
func importReviewKey(id ImportID) indexKey {
	return spaceImportDetail.key().number(uint64(id)).text("r")
}

func importFlightKey(id ImportID) indexKey {
	return spaceImportDetail.key().number(uint64(id)).text("f")
}

// ImportReview returns what an import has saved for review.
func (r Reader) ImportReview(id ImportID) (v ImportReview, err error) {
	_, err = r.get(importReviewKey(id), &v)
	return v, err
}

// PutImportReview saves settings for review.
func (t *Tx) PutImportReview(id ImportID, v ImportReview) error {
	return t.put(importReviewKey(id), &v)
}

// ImportFlight is the bytes that an import had read and not committed after some step.
type ImportFlight struct {
	Steps uint64
	Bytes int64
}

func (f *ImportFlight) fields(c *codec) {
	number(c, &f.Steps)
	number(c, &f.Bytes)
}

// ImportFlight returns what an import last had in flight.
func (r Reader) ImportFlight(id ImportID) (f ImportFlight, err error) {
	_, err = r.get(importFlightKey(id), &f)
	return f, err
}

// PutImportFlight notes what an import has in flight.
func (t *Tx) PutImportFlight(id ImportID, f ImportFlight) error {
	return t.put(importFlightKey(id), &f)
}
