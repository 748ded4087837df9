package simulation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// rule is the model's own idea of a lifecycle rule. A zero number is no action.
type rule struct {
	prefix                      string
	tagged, markers             bool
	days, noncurrentDays, newer int
	archiveDays                 int
}

const tagXML = "<Tag><Key>old</Key><Value>yes</Value></Tag>"

func (r rule) xml() string {
	out := "<Rule><Status>Enabled</Status><Filter><And><Prefix>" + r.prefix + "</Prefix>"
	if r.tagged {
		out += tagXML
	}
	if r.archiveDays > 0 {
		// A size filter lifts the least size for a transition.
		return out + fmt.Sprintf("<ObjectSizeGreaterThan>0</ObjectSizeGreaterThan></And></Filter>"+
			"<Transition><Days>%d</Days><StorageClass>GLACIER</StorageClass></Transition></Rule>", r.archiveDays)
	}
	out += "</And></Filter>"
	if r.days > 0 {
		out += fmt.Sprintf("<Expiration><Days>%d</Days></Expiration>", r.days)
	} else if r.markers {
		out += "<Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration>"
	}
	out += fmt.Sprintf("<NoncurrentVersionExpiration><NoncurrentDays>%d</NoncurrentDays>", r.noncurrentDays)
	if r.newer > 0 {
		out += fmt.Sprintf("<NewerNoncurrentVersions>%d</NewerNoncurrentVersions>", r.newer)
	}
	return out + "</NoncurrentVersionExpiration></Rule>"
}

// passed reports whether the midnight after some days since a time has come.
func (b *bucket) passed(since time.Time, days int) bool {
	year, month, day := since.Date()
	return !b.now().Before(time.Date(year, month, day+days+1, 0, 0, 0, 0, time.UTC))
}

func (b *bucket) elapsed(since time.Time, d units.Duration) bool {
	return d > 0 && b.now().Sub(since) >= time.Duration(d)
}

func (b *bucket) tierOf(key meta.Key) retention.Tier {
	if b.exempt != "" && strings.HasPrefix(string(key), b.exempt) {
		return retention.Tier{}
	}
	return b.tier
}

// trim applies the limits on counts, as a write to the key does.
func (b *bucket) trim(key meta.Key) {
	tier := b.tierOf(key)
	counted := int64(0)
	for _, e := range slices.Backward(slices.Clone(b.keys[key].entries)) {
		if !e.marker && !e.pinned {
			if counted++; tier.MaxVersions > 0 && counted > tier.MaxVersions {
				b.remove(key, e.id)
			}
		}
	}
	folderOf := func(key meta.Key) meta.Key { return key[:strings.LastIndex(string(key), "/")+1] }
	if tier.MaxPerFolder == 0 || folderOf(key) == key {
		return
	}
	siblings := slices.DeleteFunc(slices.Collect(maps.Keys(b.keys)), func(other meta.Key) bool {
		e, live := b.live(other)
		return !live || e.pinned || folderOf(other) != folderOf(key) || b.tierOf(other) != tier
	})
	order := func(key meta.Key) int { e, _ := b.live(key); return e.order }
	slices.SortFunc(siblings, func(x, y meta.Key) int { return cmp.Compare(order(y), order(x)) })
	for _, old := range siblings[min(len(siblings), int(tier.MaxPerFolder)):] {
		b.expire(old)
	}
}

// expire deletes a key on a rule's behalf, and reports whether it could.
func (b *bucket) expire(key meta.Key) bool {
	null, _ := b.find(key, meta.NullVersion)
	switch {
	case b.versioning == meta.Unversioned:
		b.remove(key, meta.NullVersion)
	case b.versioning == meta.VersioningSuspended && null.pinned:
		return false
	default:
		b.add(key, entry{id: unknownID, marker: true})
	}
	return true
}

// unknownID stands for a marker's id until the engine has been asked for it.
const unknownID meta.VersionID = "?"

// age does what time has made due for a key, and reports whether that was anything.
func (b *bucket) age(key meta.Key) (changed bool) {
	entries := slices.Clone(b.keys[key].entries)
	if len(entries) == 0 {
		return false
	}
	top, tier := entries[len(entries)-1], b.tierOf(key)
	applies := func(e entry, test func(rule) bool) bool {
		return !e.pinned && slices.ContainsFunc(b.rules, func(r rule) bool {
			return strings.HasPrefix(string(key), r.prefix) && (!r.tagged || e.tagged) && test(r)
		})
	}
	trashed := top.marker && b.elapsed(top.currentSince, tier.Trash)
	newerVersions := 0
	for i, e := range slices.Backward(entries[:len(entries)-1]) {
		newer := newerVersions
		if e.marker {
			newer = len(entries) - 2 - i
		} else if !e.pinned {
			newerVersions++
		}
		byRule := applies(e, func(r rule) bool {
			return r.noncurrentDays > 0 && newer >= r.newer && b.passed(e.noncurrentSince, r.noncurrentDays)
		})
		if byRule || !e.pinned && (trashed || b.elapsed(e.noncurrentSince, tier.MaxAge)) {
			b.remove(key, e.id)
			changed = true
		}
	}
	if top.marker {
		if len(entries) == 1 && (trashed || applies(top, func(r rule) bool {
			return r.days > 0 && b.passed(top.written, r.days) || r.days == 0 && r.markers && b.passed(top.written, 0)
		})) {
			if b.remove(key, top.id); trashed {
				delete(b.numbers, key)
			}
			return true
		}
		return changed
	}
	if len(top.data) > 0 && applies(top, func(r rule) bool { return r.archiveDays > 0 && b.passed(top.written, r.archiveDays) }) {
		b.edit(key, top.id, func(e *entry) { e.archived = true })
	}
	return applies(top, func(r rule) bool { return r.days > 0 && b.passed(top.written, r.days) }) && b.expire(key) || changed
}

func (b *bucket) edit(key meta.Key, id meta.VersionID, change func(*entry)) {
	entries := b.keys[key].entries
	change(&entries[slices.IndexFunc(entries, func(e entry) bool { return e.id == id })])
}

// learnIDs asks the engine for the ids of the markers that it made unasked.
func (c *client) learnIDs(ctx context.Context) error {
	for _, b := range c.buckets {
		for key, h := range b.keys {
			if top := &h.entries[len(h.entries)-1]; top.id == unknownID {
				_, err := c.store.Open(ctx, engine.Ref{Bucket: b.handle, Key: key}, engine.Needs{})
				marker, ok := errors.AsType[*engine.MarkerError](err)
				if !ok {
					return fmt.Errorf("key %q should have been deleted, but gives %v", key, err) //nolint:errorlint // It may be nil.
				}
				top.id = marker.Marker.ID()
			}
		}
	}
	return nil
}

func (c *client) lifecycle() *lifecycle.Service {
	return lifecycle.New(lifecycle.Options{Engine: c.store.Engine, Log: c.store.Options.Log})
}

// retentionOperations act on all buckets and take several transactions, so a
// client has them only if it has the store to itself.
func (c *client) retentionOperations() []operation {
	return []operation{
		{"set rules", 2, c.setRules}, {"set tier", 2, c.setTier}, {"pin", 3, c.pin}, {"tag", 3, c.tag}, {"let time pass", 5, c.passTime},
	}
}

// runLifecycle reports whether the cleaners did anything.
func (c *client) runLifecycle(ctx context.Context) (bool, error) {
	done, err := c.lifecycle().Run(ctx, engine.Path{})
	for _, b := range c.buckets {
		for _, key := range slices.Sorted(maps.Keys(b.keys)) {
			for changed := true; changed; {
				changed = b.age(key)
			}
		}
	}
	c.done["expired"] += int(done.Removed.Count)
	c.done["marked deleted"] += int(done.MarkedDeleted.Count)
	c.done["transitioned"] += int(done.Transitioned.Count)
	return true, err
}

func (c *client) passTime(ctx context.Context, _ *bucket) (bool, error) {
	c.store.Clock.Advance(pick(c, time.Hour, 11*time.Hour, 30*time.Hour, 100*time.Hour))
	return c.runLifecycle(ctx)
}

func (c *client) setRules(ctx context.Context, b *bucket) (bool, error) {
	b.rules = nil
	document := ""
	for range c.rng.IntN(3) {
		r := rule{prefix: pick(c, "", "", "a/"), tagged: c.oneIn(3)}
		if c.oneIn(4) {
			r.archiveDays = 1
		} else {
			r.days, r.noncurrentDays, r.newer, r.markers = pick(c, 0, 0, 1, 4), pick(c, 1, 3), pick(c, 0, 0, 1, 2), !r.tagged && c.oneIn(2)
		}
		b.rules, document = append(b.rules, r), document+r.xml()
	}
	if document == "" {
		return true, c.store.SetRules(ctx, b.handle, nil)
	}
	rules, err := retention.ParseXML([]byte("<LifecycleConfiguration>" + document + "</LifecycleConfiguration>"))
	if err != nil {
		return false, err
	}
	return true, c.store.SetRules(ctx, b.handle, rules)
}

func (c *client) setTier(ctx context.Context, b *bucket) (bool, error) {
	const day = units.Duration(units.Day)
	b.tier = retention.Tier{
		Name: meta.TierName(b.handle.Name), MaxVersions: pick[int64](c, 0, 1, 3), MaxPerFolder: pick[int64](c, 0, 0, 2),
		MaxAge: pick(c, 0, 0, 2*day), Trash: pick(c, 0, day),
	}
	exemption := retention.NoTier
	if b.exempt = ""; c.oneIn(3) {
		b.exempt, exemption = "a\x00", retention.Unlimited
	}
	s, t := c.lifecycle(), b.tier
	_, setErr := s.SetTier(ctx, lifecycle.TierChange{Name: t.Name, MaxVersions: &t.MaxVersions, MaxAge: &t.MaxAge, Trash: &t.Trash, MaxPerFolder: &t.MaxPerFolder})
	_, assignErr := s.Assign(ctx, lifecycle.Assignment{Tier: t.Name, Path: engine.Path{Bucket: b.handle.Name}})
	_, exemptErr := s.Assign(ctx, lifecycle.Assignment{Tier: exemption, Path: engine.Path{Bucket: b.handle.Name, Prefix: "a\x00"}})
	_, err := c.runLifecycle(ctx)
	return true, errors.Join(setErr, assignErr, exemptErr, err)
}

func (c *client) pin(ctx context.Context, b *bucket) (bool, error) {
	// What is due goes first, so that the order of the two cannot matter.
	if _, err := c.runLifecycle(ctx); err != nil {
		return false, err
	}
	if err := c.learnIDs(ctx); err != nil {
		return false, err
	}
	ref, e, want := c.source(b)
	_, err := c.store.SetPinned(ctx, ref, !e.pinned)
	if ok, err := agree(plain(err), want); !ok {
		return false, err
	}
	if b.edit(ref.Key, e.id, func(e *entry) { e.pinned = !e.pinned }); e.pinned {
		b.release(ref.Key)
	}
	return c.runLifecycle(ctx)
}

// release catches up with what a pin held back.
func (b *bucket) release(key meta.Key) {
	folders := b.tier.MaxPerFolder
	b.tier.MaxPerFolder = 0
	b.trim(key)
	for changed := true; changed; {
		changed = b.age(key)
	}
	b.tier.MaxPerFolder = folders
	b.trim(key)
}

func (c *client) tag(ctx context.Context, b *bucket) (bool, error) {
	ref, e, want := c.source(b)
	var tags meta.Tags
	if !e.tagged {
		tags = meta.Tags{{Key: "old", Value: "yes"}}
	}
	_, err := c.store.SetTags(ctx, ref, tags)
	if ok, err := agree(plain(err), want); !ok {
		return false, err
	}
	b.edit(ref.Key, e.id, func(e *entry) { e.tagged = !e.tagged })
	return true, nil
}
