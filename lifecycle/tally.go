package lifecycle

import (
	"context"

	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// Tally counts actions, and the content that they were taken on.
type Tally struct {
	// Removed are versions that are gone for good.
	Removed        meta.Amount `json:"removed"`
	RemovedMarkers int64       `json:"removed_delete_markers"`
	// MarkedDeleted are current versions that got a delete marker.
	MarkedDeleted meta.Amount `json:"marked_deleted"`
	Transitioned  meta.Amount `json:"transitioned"`
	Aborted       meta.Amount `json:"aborted_uploads"`
}

func (t *Tally) add(e *retention.Event) {
	switch {
	case e.Action == retention.Cover:
		t.MarkedDeleted.Add(e.Size)
	case e.Action == retention.Move:
		t.Transitioned.Add(e.Size)
	case e.Action == retention.Abort:
		t.Aborted.Add(e.Size)
	case e.Marker:
		t.RemovedMarkers++
	default:
		t.Removed.Add(e.Size)
	}
}

// record counts what a committed transaction did in a bucket.
func (s *Service) record(bucket meta.BucketID, events []retention.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := range events {
		e := &events[i]
		s.total.add(e)
		for tally, scope := range s.watchers {
			if scope.Contains(meta.Object{Bucket: bucket, Key: e.Key}) {
				tally.add(e)
			}
		}
	}
}

// watch tallies what is done to a scope, by whichever job or command, while fn runs.
func (s *Service) watch(ctx context.Context, scope meta.Scope, fn func(context.Context) error) (Tally, error) {
	tally := new(Tally)
	s.mu.Lock()
	s.watchers[tally] = scope
	s.mu.Unlock()
	_, err := engine.Seize(ctx, s.engine, lease, func(ctx context.Context) (struct{}, error) { return struct{}{}, fn(ctx) })
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.watchers, tally)
	return *tally, err
}
