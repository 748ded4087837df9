package history

import (
	"cmp"
	"context"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/internal/prefixhint"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// maxProbed bounds the keys that starting a restore looks at, to see whether it is allowed.
const maxProbed = 10_000

// newRestoreJob checks a request, and returns its job.
func (s *Service) newRestoreJob(ctx context.Context, r meta.Reader, bucket meta.Bucket, req RestoreRequest) (restoreJob, error) {
	job := restoreJob{
		Restore:  Restore{Path: req.Path, At: req.At},
		BucketID: bucket.ID, Actor: engine.ActorOf(ctx), Caller: access.CallerOf(ctx),
	}
	switch {
	case req.Snapshot != 0 && !req.At.IsZero():
		return job, refusal.Invalid.Errorf("a restore takes either a time or a snapshot")
	case req.Snapshot == 0 && (req.At.IsZero() || req.At.After(s.engine.Now())):
		return job, refusal.Invalid.Errorf("a restore needs a time that has passed")
	case bucket.Versioning != meta.VersioningEnabled:
		return job, engine.ErrRestoreNeedsVersioning
	case req.Snapshot == 0:
		return job, nil
	}
	snapshot, err := engine.FindSnapshot(r, bucket, req.Snapshot)
	if err != nil {
		return job, err
	}
	asked := meta.Scope{Bucket: bucket.ID, Prefix: req.Prefix}
	if !asked.Overlaps(meta.Scope{Bucket: bucket.ID, Prefix: snapshot.Prefix}) {
		return job, refusal.Conflict.Errorf("snapshot %d is of the prefix %q, and has nothing of this path", snapshot.Number, snapshot.Prefix)
	}
	// A snapshot says nothing of the keys outside it, so they must not pass for absent.
	job.Prefix = max(req.Prefix, snapshot.Prefix)
	job.Snapshot, job.At = snapshot.Number, snapshot.Published
	return job, nil
}

// keyPlan is what a restore does with one key.
type keyPlan struct {
	key      meta.Key
	reversal engine.Reversal
	// then is the key's version in the view.
	then meta.Version
	// denial, if set, is why the caller may not carry out the reversal.
	denial error
	// added is the version or delete marker that the reversal adds.
	added meta.Version
	// narrows is that of engine.Restoration, unless the bucket has no ACLs.
	narrows bool
}

// writes reports whether the plan changes its key. One that is denied is only counted.
func (p *keyPlan) writes() bool {
	return p.denial == nil && (p.reversal == engine.BringBack || p.reversal == engine.Cover)
}

// restorePlanner plans the keys of a job, on one state of the index.
type restorePlanner struct {
	reader     meta.Reader
	bucket     meta.Bucket
	view       meta.View
	rights     access.Rights
	forecaster *writeForecaster
}

func (s *Service) newRestorePlanner(ctx context.Context, r meta.Reader, bucket meta.Bucket, job *restoreJob) (restorePlanner, error) {
	rights, err := access.RightsIn(access.WithCaller(ctx, job.Caller), r, bucket, s.engine.Now())
	if err != nil {
		return restorePlanner{}, err
	}
	forecaster, err := s.newWriteForecaster(r, bucket)
	p := restorePlanner{r, bucket, meta.ViewAt(job.At), rights, forecaster}
	if err != nil || job.Snapshot == 0 {
		return p, err
	}
	// Once the snapshot is gone, its versions can go, and would pass for keys that were absent.
	snapshot, err := engine.FindSnapshot(r, bucket, job.Snapshot)
	p.view = snapshot.View()
	return p, err
}

func (p restorePlanner) plan(key meta.Key) (plan keyPlan, err error) {
	o := p.bucket.Object(key)
	plan.key = key
	plan.reversal, plan.then, err = engine.JudgeReversal(p.reader, o, p.view, p.rights.HasACLs())
	if err != nil {
		return plan, err
	}
	// In a dry run, the keys before may have pushed this one out of its folder.
	switch evicted := p.forecaster.evicted[key]; {
	case evicted && plan.reversal == engine.AsItWas:
		plan.reversal = engine.BringBack
	case evicted && plan.reversal == engine.Cover:
		plan.reversal = engine.AsItWas
	}
	switch plan.reversal {
	case engine.BringBack:
		restoration, err := engine.Restored(p.reader, o, &plan.then)
		if err != nil {
			return plan, err
		}
		plan.added, plan.narrows = restoration.Added, restoration.Narrows && p.rights.HasACLs()
		plan.denial = p.rights.Restore(access.Target{Key: key, View: p.view}, &plan.then, &plan.added)
	case engine.Cover:
		plan.added.Marker = true
		plan.denial = p.rights.Delete(key, "")
	case engine.AsItWas, engine.Unknown:
	}
	return plan, nil
}

// advance plans the job's next keys, gives each plan to visit, and counts it.
func (p restorePlanner) advance(job *restoreJob, visit func(*keyPlan) error) error {
	keys, err := p.reader.KeysWithAPast(meta.Scope{Bucket: job.BucketID, Prefix: job.Prefix}, job.After, keysPerStep)
	if err != nil {
		return err
	}
	for _, key := range keys {
		plan, err := p.plan(key)
		if err != nil {
			return err
		}
		if err := visit(&plan); err != nil {
			return err
		}
		job.count(&plan)
		job.After = key
	}
	if len(keys) < keysPerStep {
		job.finish("")
	}
	return nil
}

// rehearse goes through a job without changing anything, and names the keys. Unless it is to
// be whole, it stops as soon as the job is known to be worth starting. It refuses a job of
// which every change would be denied.
func (s *Service) rehearse(ctx context.Context, r meta.Reader, bucket meta.Bucket, job restoreJob, whole bool) (Restore, error) {
	planner, err := s.newRestorePlanner(ctx, r, bucket, &job)
	if err != nil {
		return Restore{}, err
	}
	var denial error
	neighbours := prefixhint.Neighbours{Prefix: job.Prefix}
	for seen := 0; !job.Done; seen += keysPerStep {
		if !whole && (job.Restored+job.Deleted > 0 || seen >= maxProbed) {
			return job.Restore, nil
		}
		err := planner.advance(&job, func(plan *keyPlan) error {
			job.name(plan)
			denial = cmp.Or(denial, plan.denial)
			if !whole || !plan.writes() {
				return ctx.Err()
			}
			neighbours.Add(plan.key)
			return cmp.Or(ctx.Err(), planner.forecaster.add(&job.Impact, plan.key, plan.added))
		})
		if err != nil {
			return Restore{}, err
		}
	}
	if job.Restored+job.Deleted == 0 && denial != nil {
		return job.Restore, denial
	}
	hideUnlisted(planner.rights, &job.Impact)
	job.Warnings = neighbours.Warnings()
	if job.Prefix == "" {
		return job.Restore, nil
	}
	mistakes, err := prefixhint.Warnings(r, bucket, job.Prefix)
	job.Warnings = append(job.Warnings, mistakes...)
	return job.Restore, err
}
