package meta

import "s3gateway/internal/layout"

// When the plain copy of a blob that a migration encrypted is freed, its bytes stay in its pack
// for as long as anything else lives there. Such packs are listed under the migration until
// they are gone.

func erasureKey(id MigrationID, p layout.Pack) indexKey {
	return append(spaceErasure.migration(id), p.ID[:]...).text(string(p.Backend))
}

// freeKept frees the layout of a kept migration version.
func (t *Tx) freeKept(v *MigrationVersion) error {
	if v.To.Format.Encrypts() {
		if err := t.listPlainPacks(v.Migration, v.Layout); err != nil {
			return err
		}
	}
	return t.freeLayout(v.Layout)
}

// listPlainPacks includes the bases that no version has. The migration never met those, and
// they stayed only for the sake of this layout.
func (t *Tx) listPlainPacks(id MigrationID, l layout.Layout) error {
	for range MaxChain {
		for _, s := range l.Segments {
			if s.Format.Encrypts() {
				continue
			}
			if err := t.writes.Set(erasureKey(id, s.Pack), nil); err != nil {
				return err
			}
		}
		if l.Base == 0 {
			break
		}
		base, found, err := t.FindBlob(l.Base)
		if err != nil || !found || base.Refs > 0 {
			return err
		}
		l = base.Layout
	}
	return nil
}

// PacksToErase returns up to limit packs that may still have plain bytes of what a migration
// encrypted, beginning after a pack, which may be the zero value.
func (r Reader) PacksToErase(id MigrationID, after layout.Pack, limit int) (packs []layout.Pack, err error) {
	prefix := spaceErasure.migration(id)
	err = r.scan(prefix, erasureKey(id, after).text("\x00"), func(key, _ []byte) error {
		if len(packs) == limit {
			return ErrStop
		}
		// parsePack skips one byte, as that of a key space.
		p, err := parsePack(key[len(prefix)-1:])
		packs = append(packs, p)
		return err
	})
	return packs, err
}

// PackErased takes a pack off a migration's list.
func (t *Tx) PackErased(id MigrationID, p layout.Pack) error {
	return t.writes.Delete(erasureKey(id, p))
}

// MigrationsWithPacksToErase costs one read while there are none.
func (r Reader) MigrationsWithPacksToErase() (ids []MigrationID, err error) {
	for from := MigrationID(0); ; from = ids[len(ids)-1] + 1 {
		before := len(ids)
		err := r.scan(spaceErasure.key(), spaceErasure.migration(from), func(key, _ []byte) error {
			id, err := parseNumber(key)
			if err != nil {
				return err
			}
			ids = append(ids, MigrationID(id))
			return ErrStop
		})
		if err != nil || len(ids) == before {
			return ids, err
		}
	}
}
