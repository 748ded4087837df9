package history

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// neighboursNamed bounds the names in the warning about a prefix that takes more than a folder.
const neighboursNamed = 10

// name notes a key that the purge takes.
func (p *purge) name(key meta.Key) {
	if p.KeyCount++; len(p.Named) < maxNamed {
		p.Named = append(p.Named, key)
	}
	// users/4 is easily typed for the folder users/4/, and also takes users/42/.
	rest := string(key[len(p.Key):])
	if p.Key == "" || strings.HasSuffix(string(p.Key), "/") || rest == "" || rest[0] == '/' {
		return
	}
	if slash := strings.IndexByte(rest, '/'); slash >= 0 {
		rest = rest[:slash+1]
	}
	if p.neighbourKeys++; len(p.neighbours) < neighboursNamed {
		p.neighbours[p.Key+meta.Key(rest)] = true
	}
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
	if p.neighbourKeys > 0 {
		var names []string
		for _, name := range slices.Sorted(maps.Keys(p.neighbours)) {
			names = append(names, fmt.Sprintf("%q", name))
		}
		if len(names) == neighboursNamed && p.neighbourKeys > neighboursNamed {
			names = append(names, "...")
		}
		p.Warnings = append(p.Warnings, fmt.Sprintf("the prefix %q also takes %s; %q would take only that folder", p.Key, strings.Join(names, ", "), p.Key+"/"))
	}
	if p.Recursive || p.KeyCount+p.Kept > 0 {
		return nil
	}
	longer, err := engine.View(ctx, p.engine, func(r meta.Reader) ([]meta.Key, error) {
		return r.Keys(meta.Scope{Bucket: p.bucket.ID, Prefix: p.Key}, "", 1)
	})
	if len(longer) > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("there is no key %q; keys that begin with it, such as %q, are taken only with --recursive", p.Key, longer[0]))
	}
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
	for _, base := range damaged.Bases[:min(len(damaged.Bases), neighboursNamed)] {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s is damaged, so the removed version that it is a delta against stays stored; "+
			"that was a version of the same key, or of one that it was copied from", versionText(base.NeededBy)))
	}
	p.Warnings = slices.Compact(p.Warnings)
	return nil
}

func versionText(n meta.VersionName) string {
	return fmt.Sprintf("version %s of s3://%s/%s", n.Version, n.Bucket, n.Key)
}
