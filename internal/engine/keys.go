package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"s3gateway/internal/keyring"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// MasterKeyName is the master key file in the data directory.
const MasterKeyName = "master.key"

// ErrMasterKey reports that the store's master key is missing or wrong.
var ErrMasterKey = errors.New("restore the store's master key file, or name it with --master-key-file")

func (e *Engine) keyFile() keyring.File {
	return keyring.File{FS: e.opts.FS, Path: cmp.Or(e.opts.MasterKeyFile, e.opts.FS.PathJoin(e.opts.Dir, MasterKeyName))}
}

// loadKeys reads the master key file, which only a new store may create.
func (e *Engine) loadKeys(r meta.Reader) error {
	_, exists, err := r.Store()
	if err != nil {
		return err
	}
	file := e.keyFile()
	e.keys, err = file.Load()
	switch {
	case errors.Is(err, fs.ErrNotExist) && exists:
		return fmt.Errorf("%s is missing: %w", file.Path, ErrMasterKey)
	case errors.Is(err, fs.ErrNotExist) && e.opts.ReadOnly:
		return ErrNoStore
	case errors.Is(err, fs.ErrNotExist):
		e.keys, err = file.Create(e.opts.Now())
		return err
	case err != nil:
		return err
	}
	return e.checkKeys(r, e.keys)
}

// checkKeys requires the key that was last in use, and every key that sealed
// something which is still stored.
func (e *Engine) checkKeys(r meta.Reader, ring *keyring.Ring) error {
	store, exists, err := r.Store()
	if err != nil || !exists {
		return err
	}
	needed, err := r.KeyUsage()
	if err != nil {
		return err
	}
	needed[store.MasterKey]++
	for id := range needed {
		if !ring.Has(id) {
			return fmt.Errorf("%s does not have master key %v: %w", e.keyFile().Path, id, ErrMasterKey)
		}
	}
	return nil
}

// ActiveKey returns the master key that seals what is written now.
func (e *Engine) ActiveKey() layout.KeyID { return e.keys.Active() }

// Ring returns the master keys.
func (e *Engine) Ring() *keyring.Ring { return e.keys }

// RotateMasterKey adds a master key and puts it to use, once it is durable. The
// old ones stay, as what they sealed is not rewritten.
func (e *Engine) RotateMasterKey(ctx context.Context) (layout.KeyID, error) {
	if err := e.CheckWritable(); err != nil {
		return layout.KeyID{}, err
	}
	e.rotating.Lock()
	defer e.rotating.Unlock()
	// The file may have been edited since it was loaded.
	present, err := e.keyFile().Load()
	if err == nil {
		err = e.index.View(ctx, func(r meta.Reader) error { return e.checkKeys(r, present) })
	}
	if err != nil {
		return layout.KeyID{}, err
	}
	// On a shared index, the file's last key may still be waiting to reach the others.
	ring := present
	if !e.Shared() || present.Active() == e.keys.Active() {
		ring, err = e.keyFile().Rotate(e.opts.Now())
	}
	if err == nil {
		err = e.awaitPeers(ctx)
	}
	if err != nil {
		return layout.KeyID{}, err
	}
	err = e.index.Update(ctx, func(tx *meta.Tx) error {
		members, err := tx.Members()
		if err != nil {
			return err
		}
		for _, m := range members {
			if m.ID != e.MemberID() && !slices.Contains(m.MasterKeys, ring.Active()) {
				return refusal.Conflict.Errorf("master key %v is in %s now, but gateway %s lacks it: copy that file to every gateway, and rotate again to put the key to use",
					ring.Active(), e.keyFile().Path, m.Name)
			}
		}
		store, _, err := tx.Store()
		store.MasterKey = ring.Active()
		return errors.Join(err, tx.PutStore(store))
	})
	if err == nil {
		err = errors.Join(e.keys.Merge(ring, ring.Active()), e.SealPacks())
	}
	return ring.Active(), err
}

// followKeys learns of keys that were added to the file, and uses the one that the index
// names. The caller holds rotating.
func (e *Engine) followKeys(active layout.KeyID) error {
	present, err := e.keyFile().Load()
	if err != nil {
		return errors.Join(err, e.keys.Merge(e.keys, active))
	}
	return e.keys.Merge(present, active)
}
