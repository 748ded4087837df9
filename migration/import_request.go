package migration

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"s3gateway/internal/bucketname"
	"s3gateway/internal/refusal"
	"s3gateway/internal/s3source"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

// DefaultImportInterval is the wait between the passes of an import that follows.
const DefaultImportInterval = 5 * time.Second

// SourceCredentials are a key of an import's source. They print and log as hidden.
type SourceCredentials = s3source.Credentials

// ImportRequest asks to copy a bucket from another S3 server, with its history.
type ImportRequest struct {
	// Source's region is asked of the source if it is empty.
	Source meta.ImportSource `json:"source"`
	// Bucket is the destination. It is created if it does not exist.
	Bucket meta.BucketName `json:"bucket"`
	// SameServer says that the endpoint is a new address of the server from which
	// the destination was imported before.
	SameServer bool `json:"same_server,omitempty"`
	ImportOptions
}

// ImportOptions is what starting and resuming an import both take. What is left out
// has its default at the start, and later stays as it was.
type ImportOptions struct {
	Credentials SourceCredentials `json:"credentials"`
	// Follow repeats the import until it is stopped, or resumed with Follow false.
	Follow   *bool          `json:"follow,omitempty"`
	Interval units.Duration `json:"interval,omitempty"`
	// Rate is in bytes a second, or zero for no limit, which is the default.
	Rate    *int64 `json:"rate,omitempty"`
	Workers int    `json:"workers,omitempty"`
	// AllowUnknownLocks goes on although the source does not tell whether it has
	// Object Lock. It holds for this request only.
	AllowUnknownLocks bool `json:"allow_unknown_locks,omitempty"`
}

func (req *ImportRequest) check() error {
	req.Source.Endpoint = strings.TrimRight(req.Source.Endpoint, "/")
	if err := cmp.Or(s3source.CheckEndpoint(req.Source.Endpoint), req.Credentials.Check()); err != nil {
		return refusal.Invalid.Errorf("%v", err)
	}
	// Other servers allow more in a bucket's name than this one does.
	odd := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`/\:?#%`, r) }
	switch fault := bucketname.Fault(req.Bucket); {
	case strings.Trim(req.Source.Bucket, ".") == "" || strings.ContainsFunc(req.Source.Bucket, odd):
		return refusal.Invalid.Errorf("the source %q is not the name of a bucket", req.Source.Bucket)
	case strings.ContainsFunc(req.Source.Region, odd):
		return refusal.Invalid.Errorf("%q is not the name of a region", req.Source.Region)
	case fault != "":
		return refusal.Invalid.Errorf("the destination cannot be %q. %s", req.Bucket, fault)
	case req.Interval < 0:
		return refusal.Invalid.Errorf("the interval cannot be negative")
	case req.Workers < 0 || req.Workers > maxWorkers:
		return refusal.Invalid.Errorf("the number of workers must be from 1 to %d", maxWorkers)
	}
	return checkRate(req.Rate)
}

// inspect checks a request, and asks the source about itself.
func (s *Service) inspect(ctx context.Context, req *ImportRequest) (s3source.Bucket, error) {
	if err := req.check(); err != nil {
		return s3source.Bucket{}, err
	}
	found, err := s3source.Inspect(ctx, s3source.Config{ImportSource: req.Source, Credentials: req.Credentials, RetryDelay: s.opts.SourceRetryDelay})
	req.Source.Region = found.Region
	if err == nil && found.LockRefusal != nil && !req.AllowUnknownLocks {
		return found, refusal.Conflict.Errorf("cannot tell whether %s has Object Lock, so locked versions could arrive unlocked (%v): "+
			"allow its key s3:GetBucketObjectLockConfiguration, or accept that with --allow-unknown-locks", sourceLabel(req.Source), found.LockRefusal)
	}
	return found, unreadable(ctx, req.Source, err)
}

// unreadable makes a refusal of the source's error.
func unreadable(ctx context.Context, source meta.ImportSource, err error) error {
	if _, ok := errors.AsType[*s3source.Error](err); ok {
		return cmp.Or(ctx.Err(), refusal.Conflict.Errorf("cannot read %s: %v", sourceLabel(source), err))
	}
	return err
}

func sourceLabel(s meta.ImportSource) string { return "s3://" + s.Bucket + " at " + s.Endpoint }

// apply sets an import running with the options.
func (o ImportOptions) apply(m *meta.Import) {
	m.Follow, m.Rate = *cmp.Or(o.Follow, &m.Follow), *cmp.Or(o.Rate, &m.Rate)
	m.Interval = cmp.Or(time.Duration(o.Interval), m.Interval, DefaultImportInterval)
	m.Workers = cmp.Or(o.Workers, m.Workers, defaultWorkers)
	// A pass that has begun may be past keys that have been written since.
	m.Again = m.Pass.Listed > 0 || m.Listing.Ended || m.Listing.Marker != meta.SourceMarker{}
	m.State, m.Finished, m.NotBefore, m.Setbacks, m.Error = meta.ImportRunning, time.Time{}, time.Time{}, 0, ""
	m.Orders++
}
