package lifecycle

import (
	"context"
	"slices"
	"strings"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/prefixhint"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// forecaster looks ahead for the keys of one bucket. It goes by the versions alone, and never
// by the queues and lists that a scan fills, since after a change those are still behind.
type forecaster struct {
	reader meta.Reader
	bucket meta.Bucket
	scope  meta.Scope
	policy retention.Policy
	now    time.Time
	// prune supposes that the limits on counts are applied now.
	prune bool
	// unpinned, if set, is the position of a version that is supposed not to be pinned.
	unpinned meta.Seq
	// oldestKept has the position of the oldest write that each overfull folder has room for.
	// It is nil until a key needs it.
	oldestKept map[meta.Key]meta.Seq
}

// forever is the horizon of a forecast that has none.
func forever() time.Time { return time.Time{} }

func (s *Service) newForecaster(r meta.Reader, req PreviewRequest) (*forecaster, error) {
	bucket, err := engine.FindBucket(r, req.Bucket)
	if err != nil {
		return nil, err
	}
	policy, err := s.engine.Policy(r, bucket)
	if err != nil {
		return nil, err
	}
	if req.Rules != nil {
		policy.Rules, err = parseRules(req.Rules)
		if err != nil {
			return nil, err
		}
	}
	return &forecaster{
		reader: r, bucket: bucket, scope: meta.Scope{Bucket: bucket.ID, Prefix: req.Prefix}, policy: policy,
		now: policy.Now.UTC().Truncate(time.Millisecond), prune: req.Prune,
	}, nil
}

// pruning returns a forecaster like f that supposes a prune.
func (f *forecaster) pruning() *forecaster {
	pruned := *f
	pruned.prune = true
	return &pruned
}

// history returns a key's entries, newest first.
func (f *forecaster) history(key meta.Key) (history []meta.Version, err error) {
	err = f.reader.WalkHistory(f.bucket.Object(key), func(v meta.Version) error {
		history = append(history, v)
		return nil
	})
	return history, err
}

// prefixWarning says what looks mistaken about a prefix, or is empty.
func prefixWarning(r meta.Reader, bucket meta.Bucket, prefix meta.Key) (string, error) {
	warnings, err := prefixhint.Warnings(r, bucket, prefix)
	return strings.Join(warnings, "; "), err
}

// walkKeys calls fn with each key's history, newest first. fn must not keep the slice.
func (f *forecaster) walkKeys(ctx context.Context, fn func(meta.Key, []meta.Version) error) error {
	var key meta.Key
	var history []meta.Version
	err := f.reader.WalkVersions(f.scope, meta.Cursor{}, func(o meta.Object, v meta.Version) error {
		if o.Key != key && len(history) > 0 {
			if err := fn(key, history); err != nil {
				return err
			}
			history = history[:0]
		}
		key, history = o.Key, append(history, v)
		return ctx.Err()
	})
	if err != nil || len(history) == 0 {
		return err
	}
	return fn(key, history)
}

// walkAbortions calls fn for each upload that a rule will ever abort.
func (f *forecaster) walkAbortions(fn func(retention.Event)) error {
	return f.reader.WalkUploads(f.scope, func(o meta.Object, u meta.Upload, _ []meta.Part) error {
		step, aborts := f.policy.For(o.Key).Abortion(u)
		if !aborts {
			return nil
		}
		event, err := engine.Abortion(f.reader, o.Key, u, step)
		if err != nil {
			return err
		}
		fn(event)
		return nil
	})
}

// each calls fn for what happens to a key up to a time.
func (f *forecaster) each(key meta.Key, history []meta.Version, until time.Time, fn func(retention.Event)) error {
	events, err := f.key(key, history, until)
	for _, e := range events {
		fn(e)
	}
	return err
}

// key returns what happens to a key up to a time.
func (f *forecaster) key(key meta.Key, history []meta.Version, until time.Time) ([]retention.Event, error) {
	rules := f.policy.For(key)
	outlook := retention.Outlook{Now: f.now, Until: until, Cap: f.prune}
	if f.prune {
		surplus, err := f.isSurplus(rules, &history[0])
		if err != nil {
			return nil, err
		}
		outlook.Evict = surplus
	}
	// A backlog that a write has left is as good as due.
	if !f.prune && rules.Tier.MaxVersions > 0 && int64(len(history)) > rules.Tier.MaxVersions {
		filing, err := f.reader.Filing(f.bucket.Object(key))
		if err != nil {
			return nil, err
		}
		outlook.Cap = filing.Trim
	}
	if !rules.Timed() && !outlook.Cap {
		return nil, nil
	}
	return rules.Forecast(key, history, outlook), nil
}

// isSurplus reports whether a key's folder has no room for it.
func (f *forecaster) isSurplus(rules retention.KeyPolicy, newest *meta.Version) (bool, error) {
	if !countsInFolder(rules, newest) {
		return false, nil
	}
	if err := f.rankFolders(); err != nil {
		return false, err
	}
	_, lastWrite := newest.LastWrite()
	return lastWrite < f.oldestKept[*rules.Folder], nil
}

func countsInFolder(rules retention.KeyPolicy, newest *meta.Version) bool {
	return rules.Tier.MaxPerFolder > 0 && rules.Folder != nil && !newest.Marker && !newest.Pinned
}

// rankFolders fills oldestKept, once.
func (f *forecaster) rankFolders() error {
	if f.oldestKept != nil {
		return nil
	}
	type folder struct {
		room   int64
		writes []meta.Seq
	}
	folders := make(map[meta.Key]*folder)
	// Keys beside the prefix take up room in its folder too.
	scope := f.scope
	scope.Prefix = scope.Prefix[:strings.LastIndexByte(string(scope.Prefix), '/')+1]
	var last meta.Key
	err := f.reader.WalkVersions(scope, meta.Cursor{}, func(o meta.Object, v meta.Version) error {
		if o.Key == last {
			return nil
		}
		last = o.Key
		v.Pinned = v.Pinned && v.Seq != f.unpinned
		rules := f.policy.For(o.Key)
		if !countsInFolder(rules, &v) {
			return nil
		}
		if folders[*rules.Folder] == nil {
			folders[*rules.Folder] = &folder{room: rules.Tier.MaxPerFolder}
		}
		_, lastWrite := v.LastWrite()
		in := folders[*rules.Folder]
		in.writes = append(in.writes, lastWrite)
		return nil
	})
	if err != nil {
		return err
	}
	f.oldestKept = make(map[meta.Key]meta.Seq)
	for name, in := range folders {
		if surplus := int64(len(in.writes)) - in.room; surplus > 0 {
			slices.Sort(in.writes)
			f.oldestKept[name] = in.writes[surplus]
		}
	}
	return nil
}
