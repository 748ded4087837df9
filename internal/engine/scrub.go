package engine

import (
	"context"
	"errors"
	"time"

	"s3gateway/meta"
)

const (
	// scrubRate is about 2.6 TB a day.
	scrubRate        = 30 << 20
	versionsPerScrub = 512
	// listedDamage bounds the problems in a Scrub. The log has them all.
	listedDamage = 100
)

// Scrub is the state of the slow reading of all data.
type Scrub struct {
	// Next is when the next pass begins, or when the one under way was due.
	Next     time.Time `json:"next,omitzero"`
	Finished time.Time `json:"finished_at,omitzero"`
	// Damaged counts the versions that cannot be read, and Problems lists the first. They
	// are of the last pass, and of the one under way.
	Damaged  int64          `json:"damaged"`
	Repaired int64          `json:"repaired"`
	Problems []meta.Problem `json:"problems"`
}

// scrubState keeps what the last pass found until another has been through.
type scrubState struct {
	Last, Running Scrub
	After         meta.Cursor
}

// ReadScrub returns the state of the scrub.
func ReadScrub(r meta.Reader) (Scrub, error) {
	state, err := meta.GetStoreSetting[scrubState](r, meta.ScrubSetting)
	s := state.Last
	if state.Running.Damaged > s.Damaged {
		s.Damaged, s.Problems = state.Running.Damaged, state.Running.Problems
	}
	s.Repaired += state.Running.Repaired
	return s, err
}

// forgetDamage is for when all data has been read and found whole, or its names must go.
func (e *Engine) forgetDamage(ctx context.Context, counts bool) error {
	return e.index.Update(ctx, func(tx *meta.Tx) error {
		state, err := meta.GetStoreSetting[scrubState](tx.Reader, meta.ScrubSetting)
		if err != nil || state.Last.Damaged+state.Running.Damaged == 0 && (counts || state.After.Key == "") {
			return err
		}
		if state.Last.Problems, state.Running.Problems = nil, nil; counts {
			state.Last.Damaged, state.Running.Damaged = 0, 0
		} else {
			state.After = meta.Cursor{Object: meta.Object{Bucket: state.After.Bucket}}
		}
		return meta.PutStoreSetting(tx, meta.ScrubSetting, state)
	})
}

// scrubStep reads about a second's worth of versions.
func (e *Engine) scrubStep(ctx context.Context) (more bool, err error) {
	if e.opts.ScrubEvery == 0 {
		return false, nil
	}
	var state scrubState
	var batch []namedVersion
	now := e.Now().UTC()
	err = e.index.View(ctx, func(r meta.Reader) (err error) {
		if state, err = meta.GetStoreSetting[scrubState](r, meta.ScrubSetting); err != nil || state.Last.Next.IsZero() || now.Before(state.Last.Next) {
			return err
		}
		batch, more, err = nextVersions(r, state.After)
		return err
	})
	before := state.After
	switch latest := now.Add(e.opts.ScrubEvery); {
	case err != nil:
		return false, err
	case state.Last.Next.IsZero() || state.Last.Next.After(latest):
		state.Last.Next = latest
	case now.Before(state.Last.Next):
		return false, nil
	default:
		if err := e.scrub(ctx, batch, &state); err != nil {
			return false, err
		}
		if !more {
			state.Running.Finished, state.Running.Next = now, latest
			state = scrubState{Last: state.Running}
		}
	}
	return more, e.index.Update(ctx, func(tx *meta.Tx) error {
		if stored, err := meta.GetStoreSetting[scrubState](tx.Reader, meta.ScrubSetting); err != nil || stored.After != before {
			return err
		}
		return meta.PutStoreSetting(tx, meta.ScrubSetting, state)
	})
}

type namedVersion struct {
	meta.Version
	object meta.Object
	bucket meta.BucketName
}

func nextVersions(r meta.Reader, after meta.Cursor) (batch []namedVersion, more bool, err error) {
	names, err := r.BucketNames()
	budget := int64(scrubRate)
	err = errors.Join(err, r.WalkVersions(meta.Scope{}, after, func(o meta.Object, v meta.Version) error {
		if more = budget <= 0 || len(batch) == versionsPerScrub; more {
			return meta.ErrStop
		}
		batch, budget = append(batch, namedVersion{v, o, names[o.Bucket]}), budget-v.Size
		return nil
	}))
	return batch, more, err
}

func (e *Engine) scrub(ctx context.Context, batch []namedVersion, state *scrubState) error {
	for _, v := range batch {
		state.After = meta.Cursor{Object: v.object, Seq: v.Seq}
		if v.Marker {
			continue
		}
		damage := e.readThrough(ctx, &v.Version)
		if damage == nil || errors.Is(damage, ErrBlobGone) {
			continue
		} else if IsUnavailable(damage) || ctx.Err() != nil {
			return damage
		}
		problem := meta.Problem{Bucket: v.bucket, Key: v.object.Key, Version: v.ID(), Detail: damage.Error()}
		e.noteDamage(ctx, v.Blob, damage)
		repaired, err := e.repair(ctx, v.Blob)
		e.opts.Log.Error("the scrub found damage", "problem", problem.String(), "repaired", repaired, "repair_error", err)
		if pass := &state.Running; repaired {
			pass.Repaired++
		} else if pass.Damaged++; len(pass.Problems) < listedDamage {
			pass.Problems = append(pass.Problems, problem)
		}
	}
	return nil
}

// readThrough reads all that a version's content is made from, at the scrub's pace.
func (e *Engine) readThrough(ctx context.Context, v *meta.Version) error {
	if err := e.scrubLimit.Begin(ctx, v.Size); err != nil {
		return err
	}
	// A base that no version has is met only this way.
	for id := v.Blob; id != 0; {
		b, err := e.HoldBlob(ctx, id)
		if err != nil {
			return err
		}
		if id == v.Blob || b.Refs == 0 {
			err = e.verifyLayout(ctx, id, b.Layout, newDigester(ctx, e.scrubLimit.Wait))
		}
		if b.Close(); err != nil {
			return err
		}
		id = b.Layout.Base
	}
	return nil
}
