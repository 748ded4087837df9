package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"reflect"
	"slices"
	"strings"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/google/uuid"

	"s3gateway/blob"
	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
	"s3gateway/internal/progress"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// BackupOptions says where a backup goes.
type BackupOptions struct {
	Dir string
	// WithoutMasterKey leaves out a master key file that is in the data directory. One
	// that is kept elsewhere is never copied.
	WithoutMasterKey bool
	// Files names other files of the data directory, which are copied if they exist.
	Files []string
}

// Backup says what a backup has.
type Backup struct {
	Dir      string `json:"dir"`
	Versions int64  `json:"versions"`
	// Packs is all that it has, and Copied what was read this time.
	Packs   meta.Amount `json:"packs"`
	Copied  meta.Amount `json:"copied"`
	Removed int         `json:"removed_packs"`
	// MasterKeyFile is the original's. The backup cannot be opened without its keys.
	MasterKeyFile     string `json:"master_key_file"`
	MasterKeyIncluded bool   `json:"master_key_included"`
	// Problems is the damage that was met in the original.
	Problems []meta.Problem `json:"problems"`
}

// backup is one under way.
type backup struct {
	*Engine
	Backup
	fs      vfs.FS
	mark    backupMark
	mirrors map[layout.BackendName]*blob.Mirror
	epoch   uint64
	// suspects are the blobs in the packs that were found damaged.
	suspects map[layout.BlobID]bool
}

// Backup makes a directory a copy of the store as it is at one moment, while writes go on.
// If it was one before, only new packs are copied, and it stays whole throughout.
func (e *Engine) Backup(ctx context.Context, opts BackupOptions) (_ Backup, err error) {
	b := &backup{Engine: e, Backup: Backup{Dir: opts.Dir, MasterKeyFile: e.keyFile().Path}, fs: e.opts.FS, mirrors: make(map[layout.BackendName]*blob.Mirror)}
	b.suspects = make(map[layout.BlobID]bool)
	defer func() {
		err = errors.Join(err, e.setSuspects(ctx, b.suspects))
		for _, mirror := range b.mirrors {
			err = errors.Join(err, blob.Unlock(mirror))
		}
	}()
	if err := b.prepare(ctx); err != nil {
		return b.Backup, err
	}
	packs, err := b.copyMoment(ctx)
	if err == nil {
		// After the snapshot, so that the key file has every key that is in use in it.
		err = b.copyFiles(ctx, opts)
	}
	if err != nil {
		return b.Backup, errors.Join(err, b.fs.RemoveAll(b.path(newIndexDir)))
	}
	if err := b.swapIndex(); err != nil {
		return b.Backup, err
	}
	for name, mirror := range b.mirrors {
		removed, pruneErr := mirror.Prune(ctx, func(id layout.PackID) bool { return packs[layout.Pack{Backend: name, ID: id}].Live > 0 })
		b.Removed, err = b.Removed+removed, errors.Join(err, pruneErr)
	}
	return b.Backup, err
}

func (b *backup) copyMoment(ctx context.Context) (packs map[layout.Pack]meta.PackState, err error) {
	err = b.copyStore(ctx, storeCopy{
		packs: func(r meta.Reader, found meta.Findings) error {
			packs, b.Versions, b.Problems = found.Packs, found.Versions, found.Problems
			if err := b.copyPacks(ctx, r, packs); err != nil {
				return err
			}
			return b.mayReplaceIndex()
		},
		indexDir: b.path(newIndexDir),
		identity: func() meta.Store { return meta.Store{ID: b.mark.Store, Epoch: b.epoch} },
		suspects: b.suspects,
	})
	return packs, err
}

func (b *backup) mayReplaceIndex() error {
	// The earlier backup may be the only place that still has what is damaged.
	if _, err := b.fs.Stat(b.path(indexDir)); !errors.Is(err, fs.ErrNotExist) && len(b.Problems) > 0 {
		return refusal.Conflict.Errorf("the store is damaged, so the backup in %s is left as it was: run `gateway check --read-data`, or name a new directory (%v)", b.Dir, b.Problems[0])
	}
	// Pebble ends the process if it runs out of space at the wrong moment.
	const roomPerVersion = 2 << 10
	if b.spare(b.Dir) < roomPerVersion*b.Versions {
		return fmt.Errorf("%s has no room for the index: %w", b.Dir, syscall.ENOSPC)
	}
	return nil
}

func (b *backup) path(name string) string { return b.fs.PathJoin(b.Dir, name) }

// prepare claims a directory that is empty, or a backup of this store that nobody is using.
func (b *backup) prepare(ctx context.Context) error {
	var store meta.Store
	err := b.index.View(ctx, func(r meta.Reader) (err error) {
		store, _, err = r.Store()
		return err
	})
	if err := errors.Join(err, durable.MkdirAll(b.fs, b.Dir)); err != nil {
		return err
	}
	names, err := b.fs.List(b.Dir)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(names, func(name string) bool { return name != "lost+found" && !strings.HasPrefix(name, backupFile+".") }) {
		content, err := json.Marshal(backupMark{Of: store.ID, Store: uuid.New()})
		if err := errors.Join(err, durable.CreateFile(b.fs, b.path(backupFile), append(content, '\n'))); err != nil {
			return err
		}
	}
	// Once before the lock, which leaves a file, and once under it.
	for range 2 {
		content, err := durable.ReadFile(b.fs, b.path(backupFile))
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return refusal.Conflict.Errorf("%s is not empty, and is no backup, or one that a server has since stored objects in: name a new directory", b.Dir)
		case err != nil:
			return err
		case json.Unmarshal(content, &b.mark) != nil || b.mark.Of != store.ID:
			return refusal.Conflict.Errorf("%s is a backup of another store", b.Dir)
		}
		if _, err := b.mirror(ctx, LocalBackend); err != nil {
			return err
		}
	}
	if now := b.location(); !reflect.DeepEqual(now, b.mark.Original) {
		b.mark.Original = now
		if err := writeBackupMark(b.fs, b.path(backupFile), b.mark); err != nil {
			return err
		}
	}
	copies, err := backendCopies(b.fs, b.Dir)
	for _, name := range slices.Sorted(maps.Keys(copies)) {
		if err == nil {
			_, err = b.mirror(ctx, name)
		}
	}
	return errors.Join(err, finishIndexSwap(b.fs, b.Dir))
}

// mirror returns the backup's copy of a back end, locked and marked.
func (b *backup) mirror(ctx context.Context, name layout.BackendName) (*blob.Mirror, error) {
	if b.mirrors[name] != nil {
		return b.mirrors[name], nil
	}
	mirror := blob.NewMirror(b.fs, packsOf(b.fs, b.Dir, name))
	if err := blob.Lock(ctx, mirror); err != nil {
		return nil, refusal.Conflict.Errorf("%s: %v", b.Dir, err)
	}
	b.mirrors[name] = mirror
	owner, marked, err := blob.ReadOwner(ctx, mirror)
	switch b.epoch = max(b.epoch, owner.Epoch); {
	case err == nil && !marked:
		err = blob.WriteOwner(ctx, mirror, blob.Owner{Store: b.mark.Store, Backend: name}, true)
	case err == nil && owner.Store != b.mark.Store:
		err = refusal.Conflict.Errorf("%s has packs of another store", b.Dir)
	}
	return mirror, err
}

func (b *backup) copyPacks(ctx context.Context, r meta.Reader, packs map[layout.Pack]meta.PackState) error {
	lacking, err := missingExtents(r, packs, func(pack layout.Pack) (int64, error) {
		mirror, err := b.mirror(ctx, pack.Backend)
		if err != nil {
			return 0, err
		}
		b.Packs.Add(committedLength(packs[pack]))
		return mirror.Length(ctx, pack.ID)
	})
	if err != nil {
		return err
	}
	progress.Begin(ctx, "copying packs", int64(len(lacking)))
	for pack, x := range lacking {
		if err := b.blobs.Extend(ctx, b.mirrors[pack.Backend], *x); IsDamage(err) {
			b.Problems = append(b.Problems, meta.Problem{Detail: err.Error()})
			suspectAll(b.suspects, x)
		} else if err != nil {
			return err
		}
		b.Copied.Add(x.To - x.From)
		progress.Advance(ctx, 1)
	}
	for _, mirror := range b.mirrors {
		err = errors.Join(err, mirror.Sync())
	}
	return err
}

func (b *backup) copyFiles(ctx context.Context, opts BackupOptions) error {
	own := func(name string) string { return b.fs.PathJoin(b.opts.Dir, name) }
	if b.MasterKeyIncluded = !opts.WithoutMasterKey && b.keyFile().Path == own(MasterKeyName); b.MasterKeyIncluded {
		if err := b.checkKeyFile(ctx); err != nil {
			return err
		}
		opts.Files = append(slices.Clip(opts.Files), MasterKeyName)
	} else if _, err := b.fs.Stat(b.path(MasterKeyName)); err == nil {
		return refusal.Conflict.Errorf("%s is there from before, and may lack a key: move it away, or include the master key", b.path(MasterKeyName))
	}
	for _, name := range opts.Files {
		content, err := durable.ReadFile(b.fs, own(name))
		if err == nil {
			err = durable.WriteFile(b.fs, b.path(name), content)
		}
		if err := durable.UnlessMissing(err); err != nil {
			return fmt.Errorf("copy %s: %w", name, err)
		}
	}
	return nil
}

// checkKeyFile keeps a file that has been spoiled or swapped from replacing a good one.
func (b *backup) checkKeyFile(ctx context.Context) error {
	ring, err := b.keyFile().Load()
	if err != nil {
		return err
	}
	return b.index.View(ctx, func(r meta.Reader) error { return b.checkKeys(r, ring) })
}

// swapIndex puts the new index in place. What a server left of checkpoints is of the old one.
func (b *backup) swapIndex() error {
	if err := errors.Join(b.fs.RemoveAll(b.path(checkpointsDir)), b.fs.Rename(b.path(newIndexDir), b.path(readyIndexDir))); err != nil {
		return err
	}
	return finishIndexSwap(b.fs, b.Dir)
}
