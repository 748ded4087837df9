package meta

import (
	"cmp"
	"errors"
	"fmt"

	"s3gateway/internal/kv"
	"s3gateway/internal/layout"
)

// BucketUsage counts what a bucket holds, in the sizes that clients see.
type BucketUsage struct {
	CurrentVersions, CurrentBytes       int64
	NoncurrentVersions, NoncurrentBytes int64
	DeleteMarkers                       int64
	Uploads, UploadBytes                int64
}

func (u BucketUsage) counters() kv.Counters {
	return kv.Counters{
		u.CurrentVersions, u.CurrentBytes, u.NoncurrentVersions, u.NoncurrentBytes,
		u.DeleteMarkers, u.Uploads, u.UploadBytes,
	}
}

func bucketUsageOf(c kv.Counters) BucketUsage {
	return BucketUsage{c.At(0), c.At(1), c.At(2), c.At(3), c.At(4), c.At(5), c.At(6)}
}

// Plus returns the sum.
func (u BucketUsage) Plus(v BucketUsage) BucketUsage { return u.add(v, 1) }

func (u BucketUsage) minus(v BucketUsage) BucketUsage { return u.add(v, -1) }

func (u BucketUsage) add(v BucketUsage, sign int64) BucketUsage {
	sum := u.counters()
	for i, n := range v.counters() {
		sum[i] += sign * n
	}
	return bucketUsageOf(sum)
}

// UsageOf returns what one version or delete marker counts for.
func UsageOf(v *Summary, newest bool) BucketUsage {
	switch {
	case v.Marker:
		return BucketUsage{DeleteMarkers: 1}
	case newest:
		return BucketUsage{CurrentVersions: 1, CurrentBytes: v.Size}
	default:
		return BucketUsage{NoncurrentVersions: 1, NoncurrentBytes: v.Size}
	}
}

// Space counts stored bytes: those that something refers to, and the rest.
type Space struct{ Live, Dead int64 }

func (s Space) counters() kv.Counters { return kv.Counters{s.Live, s.Dead} }
func spaceOf(c kv.Counters) Space     { return Space{c.At(0), c.At(1)} }

// Placement is a format on a back end.
type Placement struct {
	Format  layout.Format
	Backend layout.BackendName
}

// PlacementOf returns where a layout's first segment is.
func PlacementOf(l layout.Layout) Placement {
	return Placement{l.Segments[0].Format, l.Segments[0].Pack.Backend}
}

// Compare orders placements by format, then by back end.
func (p Placement) Compare(other Placement) int {
	return cmp.Or(cmp.Compare(p.Format, other.Format), cmp.Compare(p.Backend, other.Backend))
}

func (p *Placement) fields(c *codec) {
	number(c, &p.Format)
	text(c, &p.Backend)
}

// PlacementUsage counts the blobs' layouts in one Placement. A blob whose parts
// lie in several is counted where its first part is.
type PlacementUsage struct{ Blobs, ContentBytes, StoredBytes int64 }

func (u PlacementUsage) counters() kv.Counters {
	return kv.Counters{u.Blobs, u.ContentBytes, u.StoredBytes}
}

func backendUsageKey(name layout.BackendName) indexKey {
	return spaceBackendUsage.key().text(string(name))
}

func placementKey(p Placement) indexKey {
	return append(spaceFormatUsage.key(), byte(p.Format)).text(string(p.Backend))
}

func decodeCounters(key, value []byte) (c kv.Counters, err error) {
	if err := c.AddEncoded(value); err != nil {
		return nil, fmt.Errorf("%w: record %q: %w", ErrDamaged, key, err)
	}
	return c, nil
}

func (r Reader) counters(key indexKey) (kv.Counters, error) {
	value, _, err := r.kv.Get(key)
	if err != nil {
		return nil, err
	}
	return decodeCounters(key, value)
}

// BucketUsage returns a bucket's counters, by the tier of the keys. Uploads, and
// keys that have no tier, are under the empty name.
func (r Reader) BucketUsage(id BucketID) (map[TierName]BucketUsage, error) {
	all := make(map[TierName]BucketUsage)
	return all, r.scan(spaceBucketUsage.bucket(id), nil, func(key, value []byte) error {
		c, err := decodeCounters(key, value)
		if usage := bucketUsageOf(c); usage != (BucketUsage{}) {
			all[TierName(key[bucketPrefixLength:])] = usage
		}
		return err
	})
}

// PackSpace returns a pack's counters.
func (r Reader) PackSpace(p layout.Pack) (Space, error) {
	c, err := r.counters(spacePackUsage.pack(p))
	return spaceOf(c), err
}

// BackendSpace returns the sum of the counters of each back end's packs.
func (r Reader) BackendSpace() (map[layout.BackendName]Space, error) {
	all := make(map[layout.BackendName]Space)
	return all, r.scan(spaceBackendUsage.key(), nil, func(key, value []byte) error {
		c, err := decodeCounters(key, value)
		all[layout.BackendName(key[1:])] = spaceOf(c)
		return err
	})
}

// Placements returns the counters of every Placement that has any blob's bytes.
func (r Reader) Placements() (map[Placement]PlacementUsage, error) {
	all := make(map[Placement]PlacementUsage)
	return all, r.scan(spaceFormatUsage.key(), nil, func(key, value []byte) error {
		if len(key) < 2 {
			return badKey(key)
		}
		c, err := decodeCounters(key, value)
		if usage := (PlacementUsage{c.At(0), c.At(1), c.At(2)}); usage != (PlacementUsage{}) {
			all[Placement{layout.Format(key[1]), layout.BackendName(key[2:])}] = usage
		}
		return err
	})
}

// KeyUsage returns how many live segments and secrets each master key has sealed.
func (r Reader) KeyUsage() (map[layout.KeyID]int64, error) {
	all := make(map[layout.KeyID]int64)
	return all, r.scan(spaceKeyUsage.key(), nil, func(key, value []byte) error {
		if len(key) != 1+len(layout.KeyID{}) {
			return badKey(key)
		}
		c, err := decodeCounters(key, value)
		if c.At(0) != 0 {
			all[layout.KeyID(key[1:])] = c.At(0)
		}
		return err
	})
}

func (t *Tx) addKeyUsage(s *layout.Segment, n int64) error {
	if !s.Format.Encrypts() {
		return nil
	}
	return t.countSealed(s.Key, n)
}

func (t *Tx) countSealed(s layout.Sealed, n int64) error {
	return t.writes.Add(append(spaceKeyUsage.key(), s.Master[:]...), kv.Counters{n})
}

func (t *Tx) addUsage(id BucketID, tier TierName, delta BucketUsage) error {
	if delta == (BucketUsage{}) {
		return nil
	}
	return t.writes.Add(spaceBucketUsage.bucket(id).text(string(tier)), delta.counters())
}

func (t *Tx) addSpace(p layout.Pack, delta Space) error {
	return errors.Join(
		t.writes.Add(spacePackUsage.pack(p), delta.counters()),
		t.writes.Add(backendUsageKey(p.Backend), delta.counters()))
}

// TallyLayout adds a layout to usage, or takes it away if sign is -1.
func TallyLayout(usage map[Placement]PlacementUsage, l layout.Layout, sign int64) {
	for i, s := range l.Segments {
		p := Placement{s.Format, s.Pack.Backend}
		u := usage[p]
		if i == 0 {
			u.Blobs += sign
		}
		u.ContentBytes += sign * s.Size
		u.StoredBytes += sign * s.Length
		usage[p] = u
	}
}

func (t *Tx) addLayoutUsage(l layout.Layout, sign int64) error {
	usage := make(map[Placement]PlacementUsage, 1)
	TallyLayout(usage, l, sign)
	for p, u := range usage {
		if err := t.writes.Add(placementKey(p), u.counters()); err != nil {
			return err
		}
	}
	return nil
}
