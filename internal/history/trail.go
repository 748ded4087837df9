package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// maxScanned bounds the events that one page looks at, if filters match few.
const maxScanned = 100_000

// Query selects events: of a key, of a path, or without a bucket of a user.
type Query struct {
	engine.Path
	Key    meta.Key    `json:"key,omitempty"`
	User   meta.UserID `json:"user,omitempty"`
	Action meta.Action `json:"action,omitempty"`
	Source meta.Source `json:"source,omitempty"`
	Since  time.Time   `json:"since,omitzero"`
	Until  time.Time   `json:"until,omitzero"`
	Limit  int         `json:"limit,omitempty"`
	// After is the Next of the page before.
	After string `json:"after,omitempty"`
}

// SharedPrefix returns what every key that the query selects begins with.
func (q Query) SharedPrefix() meta.Key { return cmp.Or(q.Key, q.Prefix) }

// Entry is an event with its key.
type Entry struct {
	engine.Name
	meta.Event
}

// Trail is a page of events, newest first.
type Trail struct {
	Events []Entry `json:"events"`
	// Next is set if more may follow.
	Next string `json:"next,omitempty"`
	// Warnings tell of a filter that looks mistaken.
	Warnings []string `json:"warnings,omitempty"`
}

func token(p meta.Place) string { return fmt.Sprintf("%x.%x", p.Millis, p.Seq) }

func (q Query) start() (after meta.Place, err error) {
	switch {
	case q.Bucket == "" && (q.User == "" || q.Key != "" || q.Prefix != ""):
		return after, refusal.Invalid.Errorf("name a bucket or a user")
	case q.Action != "" && !slices.Contains(meta.Actions(), q.Action):
		return after, refusal.Invalid.Errorf("the action must be one of %v", meta.Actions())
	case q.After != "":
		if _, err := fmt.Sscanf(q.After, "%x.%x", &after.Millis, &after.Seq); err != nil || token(after) != q.After {
			return after, refusal.Invalid.Errorf("%q does not continue a page", q.After)
		}
	case !q.Until.IsZero():
		after = meta.PlaceAt(meta.ViewAt(q.Until).At)
	}
	return after, nil
}

func (q Query) matches(e *meta.Event) bool {
	return cmp.Or(q.User, e.User) == e.User && cmp.Or(q.Action, e.Action) == e.Action && cmp.Or(q.Source, e.Source) == e.Source &&
		!e.Time.Before(q.Since) && (q.Until.IsZero() || !e.Time.After(meta.ViewAt(q.Until).At))
}

// Trail returns a page of the audit trail.
func (s *Service) Trail(ctx context.Context, q Query) (Trail, error) {
	after, err := q.start()
	limit, limitErr := pageLimit(q.Limit)
	if err := cmp.Or(err, limitErr); err != nil {
		return Trail{}, err
	}
	return engine.View(ctx, s.engine, func(r meta.Reader) (page Trail, err error) {
		scope, err := q.Scope(r)
		if err != nil {
			return page, err
		}
		hideTags, err := s.tagFilter(ctx, r, q.Bucket)
		if err != nil {
			return page, err
		}
		scanned := 0
		visit := func(o meta.Object, e *meta.Event) error {
			wanted := scope.Contains(o) && q.matches(e)
			if scanned++; scanned > maxScanned || wanted && len(page.Events) == limit {
				page.Next = token(after)
				return meta.ErrStop
			}
			if after = e.Place(); !wanted {
				if q.Key == "" && e.Time.Before(q.Since) {
					return meta.ErrStop
				}
				return nil
			}
			bucket, exists, err := r.BucketByID(o.Bucket)
			if err != nil || !exists {
				return err
			}
			page.Events = append(page.Events, Entry{engine.Name{Bucket: bucket.Name, Key: o.Key}, *e})
			return hideTags(&page.Events[len(page.Events)-1])
		}
		switch {
		case q.Key != "":
			err = r.WalkKeyEvents(meta.Object{Bucket: scope.Bucket, Key: q.Key}, after, visit)
		case q.Bucket != "":
			err = r.WalkBucketEvents(scope.Bucket, after, visit)
		default:
			err = r.WalkUserEvents(q.User, after, visit)
		}
		return page, err
	})
}

// tagFilter returns a function that takes out of an event the tags that the caller may not
// read. The events of all buckets are root's audit, which no bucket's policy bounds.
func (s *Service) tagFilter(ctx context.Context, r meta.Reader, name meta.BucketName) (func(*Entry) error, error) {
	if name == "" {
		return func(*Entry) error { return nil }, nil
	}
	bucket, rights, err := s.rightsIn(ctx, r, name)
	if err != nil {
		return nil, err
	}
	return func(e *Entry) error {
		if e.OldTags == nil && e.NewTags == nil {
			return nil
		}
		v, found, err := r.Version(bucket.Object(e.Key), e.Version)
		if err != nil {
			return err
		}
		if !found {
			v = meta.Version{Tags: e.NewTags}
		}
		if rights.ReadTags(access.Target{Key: e.Key, VersionID: e.Version}, &v) != nil {
			e.OldTags, e.NewTags = nil, nil
		}
		return nil
	}, nil
}
