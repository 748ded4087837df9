package history

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/prefixhint"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// basesNamed bounds the warnings about damage.
const basesNamed = 10

// name notes a key that the purge takes.
func (p *purge) name(key meta.Key) {
	if p.KeyCount++; len(p.Named) < maxNamed {
		p.Named = append(p.Named, key)
	}
	p.neighbours.Add(key)
}

// countUploads also names the keys that have nothing else.
func (p *purge) countUploads(r meta.Reader) error {
	var last meta.Key
	return r.WalkUploads(meta.Scope{Bucket: p.bucket.ID, Prefix: p.Key}, func(o meta.Object, _ meta.Upload, _ []meta.Part) error {
		if !p.covers(o.Key) {
			return meta.ErrStop
		}
		p.Uploads++
		if o.Key == last {
			return nil
		}
		last = o.Key
		_, hasVersions, err := r.Newest(o)
		if err == nil && !hasVersions {
			p.name(o.Key)
		}
		return err
	})
}

// warnOfScope says so if the argument takes more or less than it seems to.
func (p *purge) warnOfScope(ctx context.Context) error {
	warnings, err := engine.View(ctx, p.engine, func(r meta.Reader) ([]string, error) {
		if p.KeyCount+p.Kept > 0 {
			return prefixhint.OtherSpellings(r, p.bucket, p.Key)
		}
		longer, err := r.Keys(meta.Scope{Bucket: p.bucket.ID, Prefix: p.Key}, "", 1)
		if err != nil {
			return nil, err
		}
		if !p.Recursive && len(longer) > 0 {
			return []string{fmt.Sprintf("there is no key %q; keys that begin with it, such as %q, are taken only with --recursive", p.Key, longer[0])}, nil
		}
		mistakes, err := prefixhint.Warnings(r, p.bucket, p.Key)
		return append(mistakes, "there is nothing to erase: either it has been purged before, or the name is mistaken"), err
	})
	p.Warnings = slices.Concat(p.Warnings, p.neighbours.Warnings(), warnings)
	return err
}

// expunge takes the content out of the packs. Damage fails it only where that keeps content of these keys.
func (p *purge) expunge(ctx context.Context) error {
	err := p.engine.Expunge(ctx, p.Patience)
	var damaged *engine.DamagedBasesError
	if !errors.As(err, &damaged) {
		return err
	}
	for _, base := range damaged.Bases {
		for _, o := range base.PurgedFrom {
			if o.Bucket == p.bucket.ID && p.covers(o.Key) {
				return refusal.Conflict.Errorf("the keys are gone, but content of %q is still stored: %s is a delta against it, and cannot be rebuilt (%v): "+
					"put the damaged pack back from a backup, or delete that version, and purge again", o.Key, versionText(base.NeededBy), base.Cause)
			}
		}
	}
	for _, base := range damaged.Bases[:min(len(damaged.Bases), basesNamed)] {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s is damaged, so the removed version that it is a delta against stays stored; "+
			"that was a version of the same key, or of one that it was copied from", versionText(base.NeededBy)))
	}
	p.Warnings = slices.Compact(p.Warnings)
	return nil
}

func versionText(n meta.VersionName) string {
	return fmt.Sprintf("version %s of s3://%s/%s", n.Version, n.Bucket, n.Key)
}
