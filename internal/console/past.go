package console

import (
	"fmt"
	"strconv"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

const (
	// inputTime is how a browser's control writes a time.
	inputTime = "2006-01-02T15:04:05"
	// To tell whether folders existed in the past, a page reads at most this many
	// versions of each, and of all.
	folderBudget, pageBudget = 500, 10_000
)

// past is the time or snapshot that the object browser shows. Zero is the present.
type past struct {
	At       time.Time
	Snapshot meta.SnapshotNumber
}

// Chosen reports whether it is not the present.
func (p past) Chosen() bool { return p != past{} }

// Input returns the time for the control.
func (p past) Input() string {
	if p.At.IsZero() {
		return ""
	}
	return p.At.Format(inputTime)
}

func (v *visit) snapshotParameter(name string) (meta.SnapshotNumber, error) {
	text := v.query.Get(name)
	n, err := strconv.ParseUint(text, 10, 63)
	if text != "" && (err != nil || n == 0) {
		return 0, invalid("%q is not the number of a snapshot.", text)
	}
	return meta.SnapshotNumber(n), nil
}

func (v *visit) past() (p past, err error) {
	at := v.query.Get("at")
	if p.Snapshot, err = v.snapshotParameter("snapshot"); err != nil || at == "" {
		return p, err
	}
	if p.Snapshot != 0 {
		return p, invalid("Choose either a time or a snapshot.")
	}
	// The control leaves out seconds that are zero.
	for _, layout := range []string{inputTime, "2006-01-02T15:04", time.RFC3339} {
		if t, err := time.Parse(layout, at); err == nil && !t.IsZero() {
			return past{At: t.UTC().Truncate(time.Second)}, nil
		}
	}
	return p, invalid("%q is not a time such as 2030-01-31T12:00:00.", at)
}

// onto makes a link stay in this past.
func (p past) onto(l link) link {
	if p.Snapshot != 0 {
		return l.With("snapshot", fmt.Sprint(p.Snapshot))
	}
	return l.With("at", p.Input())
}

// ViewOf returns the name under which S3 shows a bucket in this past.
func (p past) ViewOf(bucket meta.BucketName) meta.BucketName {
	if p.Snapshot != 0 {
		return meta.BucketName(fmt.Sprintf("%s--snap-%d", bucket, p.Snapshot))
	}
	return bucket + "--at-" + meta.BucketName(p.At.Format("20060102t150405z"))
}

// searchedRows lists the view through S3, which reads on until the page is full:
// through the whole bucket, if little of it existed then.
func (v *visit) searchedRows(p past, prefix, after meta.Key) (rowPage, error) {
	page, err := v.list(versionsCall(p.ViewOf(v.bucket), after), prefix, pageRows)
	return rowPage{page.rows(), meta.Key(page.NextKeyMarker)}, err
}

// pastRows gives the same rows with bounded work. S3 lists the candidates, which
// takes the same permission as listing the view, and the index says which of their
// versions the view shows.
func (v *visit) pastRows(p past, prefix, after meta.Key) (rowPage, error) {
	s := sieve{budget: pageBudget}
	return v.everRows(prefix, after, func(candidates []row) ([]row, error) {
		return engine.View(v.ctx(), v.Engine, func(r meta.Reader) (kept []row, err error) {
			if err := s.open(r, v.bucket, p); err != nil {
				return nil, err
			}
			for i := 0; i < len(candidates) && len(kept) <= pageRows && err == nil; i++ {
				var shown bool
				if shown, err = s.shows(r, &candidates[i]); shown {
					kept = append(kept, candidates[i])
				}
			}
			return kept, err
		})
	})
}

// sieve turns rows of the present into those of a view.
type sieve struct {
	bucket meta.Bucket
	view   meta.View
	budget int
}

func (s *sieve) open(r meta.Reader, name meta.BucketName, p past) (err error) {
	if s.bucket, err = engine.FindBucket(r, name); err != nil || p.Snapshot == 0 {
		s.view = meta.ViewAt(p.At)
		return err
	}
	snapshot, err := engine.FindSnapshot(r, s.bucket, p.Snapshot)
	s.view = snapshot.View()
	return err
}

func (s *sieve) shows(r meta.Reader, candidate *row) (shown bool, err error) {
	if !candidate.Folder {
		then, found, err := r.Shown(s.bucket.Object(candidate.Key), s.view)
		*candidate = row{Key: candidate.Key, Version: then.ID(), Modified: then.Modified, Size: then.Size, Class: then.Class}
		return found && !then.Marker, err
	}
	scope := meta.Scope{Bucket: s.bucket.ID, Prefix: candidate.Key}
	if !scope.Overlaps(meta.Scope{Bucket: s.bucket.ID, Prefix: s.view.Prefix}) {
		return false, nil
	}
	scope.Prefix = max(scope.Prefix, s.view.Prefix)
	floor := max(0, s.budget-folderBudget)
	err = r.WalkVersions(scope, meta.Cursor{}, func(o meta.Object, version meta.Version) error {
		if shown = !version.Marker && s.view.Shows(o.Key, &version); shown {
			return meta.ErrStop
		}
		if s.budget--; s.budget <= floor {
			shown, candidate.Unsure = true, true
			return meta.ErrStop
		}
		return nil
	})
	return shown, err
}
