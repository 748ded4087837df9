package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/google/uuid"

	"s3gateway/blob"
	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// restoringFile marks a directory that is being filled from a backup. It has a backupMark,
// which names the backup and the new store.
const restoringFile = "RESTORING"

// ErrUnfinishedRestore refuses a directory whose restore was cut off.
var ErrUnfinishedRestore = errors.New("its restore from a backup was cut off: run the same `gateway recover --from-backup` again")

// BackupSource says which backup to restore.
type BackupSource struct {
	Dir string
	// ReplaceOriginal takes over back ends of the store that the backup is of, even if that
	// store may still exist.
	ReplaceOriginal bool
	// Files names other files of the backup, which are copied if they exist.
	Files []string
}

// RestoredBackup describes the store that was made from a backup.
type RestoredBackup struct {
	Dir      string            `json:"dir"`
	Versions int64             `json:"versions"`
	Backends []RestoredBackend `json:"backends"`
	// Problems is the damage that was met in the backup.
	Problems []meta.Problem `json:"problems"`
}

// RestoredBackend says where the packs of one back end went.
type RestoredBackend struct {
	Name layout.BackendName `json:"name"`
	// Dir is set if no option named the back end, so that it is in the data directory.
	Dir string `json:"dir,omitempty"`
	// Reused counts the packs that were there already, and were found whole.
	Copied meta.Amount `json:"copied"`
	Reused meta.Amount `json:"reused"`
	// TakenOver says that it was the original store's. Unknown counts the packs there that are
	// newer than the backup, and that are left alone.
	TakenOver bool `json:"taken_over"`
	Unknown   int  `json:"unknown_packs"`
}

// restoration is one restore under way.
type restoration struct {
	fs     vfs.FS
	opts   Options
	from   BackupSource
	source *Engine
	// origin is the backup's own mark, which is zero if it has become a store.
	origin  backupMark
	store   uuid.UUID
	targets map[layout.BackendName]*restoreTarget
	result  RestoredBackup
	// suspects are the blobs in the packs that are damaged.
	suspects map[layout.BlobID]bool
}

// RestoreBackup copies a backup into a new store, with the directory, back ends and master key
// file of opts. It only reads the backup. A run that is cut off can be repeated.
func RestoreBackup(ctx context.Context, opts Options, from BackupSource) (_ RestoredBackup, err error) {
	r := &restoration{
		fs: opts.FS, opts: opts, from: from, result: RestoredBackup{Dir: opts.Dir, Problems: []meta.Problem{}},
		targets: make(map[layout.BackendName]*restoreTarget), suspects: make(map[layout.BlobID]bool),
	}
	if err := r.openSource(ctx); err != nil {
		return r.result, fmt.Errorf("the backup in %s: %w", from.Dir, err)
	}
	defer func() {
		for _, target := range r.targets {
			err = errors.Join(err, blob.Unlock(target.backend))
		}
		err = errors.Join(err, r.source.Close())
	}()
	// All that can be refused comes before the first write.
	for _, step := range []func(context.Context) error{r.checkDir, r.checkKeyFile, r.chooseBackends, r.begin, r.copyStore, r.copyFiles, r.finish} {
		if err := step(ctx); err != nil {
			return r.result, err
		}
	}
	return r.result, nil
}

func (r *restoration) path(name string) string       { return r.fs.PathJoin(r.opts.Dir, name) }
func (r *restoration) sourcePath(name string) string { return r.fs.PathJoin(r.from.Dir, name) }
func (r *restoration) keyPath() string               { return cmp.Or(r.opts.MasterKeyFile, r.path(MasterKeyName)) }

func (r *restoration) openSource(ctx context.Context) (err error) {
	if r.origin, err = readBackupMark(r.fs, r.sourcePath(backupFile)); durable.UnlessMissing(err) != nil {
		return err
	}
	opts := Options{FS: r.fs, Dir: r.from.Dir, ReadOnly: true, Now: r.opts.Now, Log: r.opts.Log}
	if _, err := r.fs.Stat(r.sourcePath(MasterKeyName)); err != nil {
		opts.MasterKeyFile = r.keyPath()
	}
	r.source, err = Open(ctx, opts)
	return err
}

// checkDir accepts an empty directory, or an unfinished restore of the same backup.
func (r *restoration) checkDir(context.Context) error {
	mark, err := readBackupMark(r.fs, r.path(restoringFile))
	switch {
	case err == nil && mark.Of == r.sourceID():
		r.store = mark.Store
		return nil
	case err == nil:
		return fmt.Errorf("%s has an unfinished restore of another backup: name a new directory with --data", r.opts.Dir)
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	names, err := r.fs.List(r.opts.Dir)
	if durable.UnlessMissing(err) != nil {
		return err
	}
	for _, name := range names {
		if name != "lost+found" && name != MasterKeyName && !strings.HasPrefix(name, restoringFile+".") {
			return fmt.Errorf("%s is not empty: move it away, or name a new directory with --data", r.opts.Dir)
		}
	}
	r.store = uuid.New()
	return nil
}

func (r *restoration) sourceID() uuid.UUID { return r.source.owners[LocalBackend].Store }

// checkKeyFile requires a master key file that exists already to open the backup. It is never replaced.
func (r *restoration) checkKeyFile(ctx context.Context) error {
	file := r.source.keyFile()
	file.Path = r.keyPath()
	ring, err := file.Load()
	if err != nil {
		return durable.UnlessMissing(err)
	}
	err = r.source.index.View(ctx, func(index meta.Reader) error { return r.source.checkKeys(index, ring) })
	if errors.Is(err, ErrMasterKey) {
		return fmt.Errorf("%s does not have the backup's master keys: move it away, or name another file with --master-key-file", file.Path)
	}
	return err
}

func (r *restoration) begin(ctx context.Context) error {
	if err := durable.MkdirAll(r.fs, r.opts.Dir); err != nil {
		return err
	}
	if err := writeBackupMark(r.fs, r.path(restoringFile), backupMark{Of: r.sourceID(), Store: r.store}); err != nil {
		return err
	}
	for name, target := range r.targets {
		if err := blob.Lock(ctx, target.backend); err != nil {
			return backendError(name, err)
		}
		if target.marked {
			continue
		}
		if err := blob.WriteOwner(ctx, target.backend, blob.Owner{Store: r.store, Backend: name}, true); err != nil {
			return backendError(name, err)
		}
	}
	return nil
}

func (r *restoration) copyStore(ctx context.Context) error {
	return r.source.copyStore(ctx, storeCopy{
		packs: func(index meta.Reader, found meta.Findings) error {
			r.result.Versions, r.result.Problems = found.Versions, append(r.result.Problems, found.Problems...)
			return r.copyPacks(ctx, index, found.Packs)
		},
		indexDir: r.path(indexDir),
		identity: func() meta.Store { return meta.Store{ID: r.store} },
		suspects: r.suspects,
	})
}

func (r *restoration) copyPacks(ctx context.Context, index meta.Reader, packs map[layout.Pack]meta.PackState) error {
	extents, err := missingExtents(index, packs, func(layout.Pack) (int64, error) { return 0, nil })
	if err != nil {
		return err
	}
	for pack, x := range extents {
		target := r.targets[pack.Backend]
		copied, err := r.source.blobs.CopyPack(ctx, target.backend, *x)
		switch {
		case IsDamage(err):
			r.result.Problems = append(r.result.Problems, meta.Problem{Detail: err.Error()})
			suspectAll(r.suspects, x)
		case err != nil:
			return err
		case copied:
			target.Copied.Add(x.To)
		default:
			target.Reused.Add(x.To)
		}
	}
	for _, target := range r.targets {
		err := blob.ListPacks(ctx, target.backend, func(id layout.PackID) error {
			if _, known := packs[layout.Pack{Backend: target.Name, ID: id}]; !known {
				target.Unknown++
			}
			return nil
		})
		if err != nil {
			return backendError(target.Name, err)
		}
	}
	return nil
}

func (r *restoration) copyFiles(context.Context) error {
	copies := map[string]string{r.sourcePath(MasterKeyName): r.keyPath()}
	for _, name := range r.from.Files {
		copies[r.sourcePath(name)] = r.path(name)
	}
	for from, to := range copies {
		content, err := durable.ReadFile(r.fs, from)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil {
			err = durable.MkdirAll(r.fs, r.fs.PathDir(to))
		}
		if err == nil {
			err = durable.CreateFile(r.fs, to, content)
		}
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("copy %s: %w", from, err)
		}
	}
	return nil
}

// finish takes the original's back ends last, so that a restore which fails leaves them to it.
func (r *restoration) finish(ctx context.Context) error {
	for _, name := range slices.Sorted(maps.Keys(r.targets)) {
		target := r.targets[name]
		r.result.Backends = append(r.result.Backends, target.RestoredBackend)
		if !target.TakenOver {
			continue
		}
		if err := blob.WriteOwner(ctx, target.backend, blob.Owner{Store: r.store, Backend: name}, false); err != nil {
			return backendError(name, err)
		}
	}
	if err := durable.SyncDir(r.fs, r.opts.Dir); err != nil {
		return err
	}
	if err := r.fs.Remove(r.path(restoringFile)); err != nil {
		return err
	}
	return durable.SyncDir(r.fs, r.opts.Dir)
}
