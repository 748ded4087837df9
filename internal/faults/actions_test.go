package faults

import (
	"cmp"
	"context"
	"errors"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/meta"
	"s3gateway/migration"
)

// action is a write path or a job, whose effect on clients is one step at most.
type action struct {
	prepare, run func(*world) error
	// after, if set, is what else must hold once run has succeeded and the power has failed.
	after func(*world) error
	// keepsCopy says that after must work whenever the power fails, if only with an older state.
	keepsCopy bool
	// rewritesIndex spares the index's log from faults, as Pebble ends the process
	// if it cannot close one. Power cuts still hit it.
	rewritesIndex bool
}

func errOf[T any](_ T, err error) error { return err }

func (w *world) beginUpload() error {
	u, err := w.CreateUpload(context.Background(), w.versioned, "parts", meta.Upload{})
	w.upload = engine.UploadRef{Bucket: w.versioned, Key: "parts", ID: u.ID()}
	return err
}

func (w *world) putPart() (err error) {
	w.part, err = w.PutPart(context.Background(), w.upload, 1, enginetest.Payload([]byte("part")))
	return err
}

func (w *world) uploadWithAPart() error { return cmp.Or(w.beginUpload(), w.putPart()) }

func (w *world) rule(text string) error {
	rules, err := retention.ParseFile([]byte(`{"Rules": [{"Status": "Enabled", "Filter": {}, ` + text + `}]}`))
	w.Clock.Advance(40 * units.Day)
	return cmp.Or(err, w.SetRules(context.Background(), w.versioned, rules))
}

func writePaths(ctx context.Context) map[string]action {
	current := func(w *world) engine.Ref { return engine.Ref{Bucket: w.versioned, Key: "key"} }
	put := func(a meta.Attributes, content []byte) func(*world) error {
		return func(w *world) error {
			return errOf(w.Put(ctx, engine.Destination{Bucket: w.versioned, Key: "key"}, a, enginetest.Payload(content)))
		}
	}
	encrypted := meta.Attributes{Protection: meta.Protection{Secrecy: meta.Secrecy{Encryption: meta.ServerKey}}}
	return map[string]action{
		"create bucket": {run: func(w *world) error {
			return errOf(w.CreateBucket(ctx, "new", enginetest.Owner, engine.BucketOptions{}))
		}},
		"put":       {run: put(meta.Attributes{}, []byte("small"))},
		"put large": {run: put(meta.Attributes{}, large())},
		"put to a new back end": {
			prepare: func(w *world) error { w.Options.WriteTo = "second"; return nil },
			run:     put(meta.Attributes{}, []byte("small")),
		},
		"rotate and put": {run: func(w *world) error {
			if _, err := w.RotateMasterKey(ctx); err != nil {
				return err
			}
			return put(encrypted, []byte("small"))(w)
		}},
		"overwrite": {run: func(w *world) error { return errOf(w.TryWrite(w.plain, "key", []byte("other"))) }},
		"copy": {run: func(w *world) error {
			return errOf(w.Copy(ctx, engine.Destination{Bucket: w.plain, Key: "copy"}, engine.Source{Ref: current(w)}, engine.CopyOptions{
				Attributes: func(meta.Attributes) meta.Attributes { return encrypted },
			}))
		}},
		"delete":         {run: func(w *world) error { return w.Remove(w.versioned, "key", "") }},
		"delete version": {run: func(w *world) error { return w.Remove(w.versioned, "key", w.first.ID()) }},
		"tag":            {run: func(w *world) error { return errOf(w.SetTags(ctx, current(w), meta.Tags{{Key: "k", Value: "v"}})) }},
		"create upload":  {run: (*world).beginUpload},
		"put part":       {prepare: (*world).beginUpload, run: (*world).putPart},
		"abort upload":   {prepare: (*world).uploadWithAPart, run: func(w *world) error { return w.AbortUpload(ctx, w.upload) }},
		"complete upload": {prepare: (*world).uploadWithAPart, run: func(w *world) error {
			return errOf(w.CompleteUpload(ctx, w.upload, engine.Completion{Parts: []engine.ChosenPart{{Number: 1, ETag: w.part.ETag}}}))
		}},
		"restore": {run: func(w *world) error {
			return errOf(w.Restore(ctx, engine.Ref{Bucket: w.versioned, Key: "key", Version: w.first.ID()}))
		}},
		"publish": {run: func(w *world) error { return errOf(w.Publish(ctx, w.versioned, "", "")) }},
		"purge": {rewritesIndex: true, run: func(w *world) error {
			return errOf(w.history().Purge(ctx, history.PurgeRequest{Keys: history.Keys{Name: engine.Name{Bucket: "versioned", Key: "key"}}}))
		}},
	}
}

func jobSteps(ctx context.Context) map[string]action {
	encrypt := func(w *world) error { return w.migrate(layout.Encrypted) }
	clean := func(w *world) error { return run(nil, w.cleaners().Jobs()...) }
	backup := func(w *world) error { return errOf(w.Backup(ctx, engine.BackupOptions{Dir: "backup"})) }
	opensBackup := func(w *world) error { return w.reopen("backup") }
	return map[string]action{
		"migrate": {run: encrypt},
		"roll back": {prepare: encrypt, run: func(w *world) error {
			m := w.migrations()
			return run(errOf(m.Rollback(ctx, 1, migration.RollbackRequest{})), m.Jobs()...)
		}},
		"clean up": {prepare: encrypt, run: func(w *world) error {
			m := w.migrations()
			return run(errOf(m.Cleanup(ctx, migration.CleanupRequest{Now: true})), m.Jobs()...)
		}},
		"expire": {prepare: func(w *world) error { return w.rule(`"NoncurrentVersionExpiration": {"NoncurrentDays": 1}`) }, run: clean},
		"transition": {prepare: func(w *world) error {
			w.Options.Classes = map[meta.StorageClass]meta.Placement{meta.Glacier: {Format: layout.Encrypted, Backend: "second"}}
			return cmp.Or(errOf(w.TryWrite(w.versioned, "cold", make([]byte, 200<<10))), w.rule(`"Transitions": [{"Days": 1, "StorageClass": "GLACIER"}]`))
		}, run: clean},
		"restore a path": {
			prepare: func(w *world) error { w.Clock.Advance(time.Hour); return w.Remove(w.versioned, "key", "") },
			run: func(w *world) error {
				h := w.history()
				return run(errOf(h.StartRestore(ctx, history.RestoreRequest{Path: engine.Path{Bucket: "versioned"}, At: w.Now().Add(-time.Minute)})), h.Jobs()...)
			},
		},
		"collect": {
			prepare: func(w *world) error {
				return cmp.Or(errOf(w.TryWrite(w.plain, "large", large())), w.Remove(w.plain, "large", ""))
			},
			run: func(w *world) error { return w.Collect(ctx) },
		},
		"pack deltas and compact": {rewritesIndex: true, run: func(w *world) error { return errOf(w.Compact(ctx)) }},
		"rebase": {
			prepare: func(w *world) error {
				newest, _, err := w.ReadAll(engine.Ref{Bucket: w.versioned, Key: "key"})
				return errors.Join(err, errOf(w.Compact(ctx)), w.Remove(w.versioned, "key", newest.ID()))
			},
			run: func(w *world) error { return w.job("rebase") },
		},
		"checkpoint": {
			run:   func(w *world) error { return w.job("checkpoint") },
			after: func(w *world) error { w.Stop(); w.recoverIndex(); return nil },
		},
		"backup": {run: backup, after: opensBackup},
		"backup again": {
			prepare: func(w *world) error {
				return cmp.Or(backup(w), errOf(w.TryWrite(w.plain, "key", large())), errOf(w.Compact(ctx)))
			},
			run: backup, after: opensBackup, keepsCopy: true,
		},
	}
}
