package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/spf13/pflag"

	"s3gateway/internal/engine"
)

// storeFlags say where the parts of a store are.
type storeFlags struct {
	opts *engine.Options
	// backends is parsed later, since a flag's own errors quote it, with any secret.
	backends []string
}

func newStoreFlags(flags *pflag.FlagSet, opts *engine.Options) *storeFlags {
	s := &storeFlags{opts: opts}
	opts.FS, opts.Now = vfs.Default, time.Now
	flags.StringVar(&opts.Dir, "data", defaultDataDir, "keep the index, packs and generated secrets in `DIR`")
	flags.StringArrayVar(&s.backends, "backend", nil,
		"a back end besides local, as `NAME=URL`: disk2=file:///mnt/disk2, or cloud=s3://BUCKET/PREFIX?endpoint=URL; repeatable")
	flags.StringVar(&opts.MasterKeyFile, "master-key-file", "", "the master keys' `FILE`, which a new store creates (default DIR/master.key)")
	flags.StringVar(&opts.CheckpointDir, "checkpoint-dir", "", "keep the index's second copy in this `FOLDER`, best on another disk (default DIR/checkpoints)")
	return s
}

// resolve completes the options once the flags are parsed.
func (s *storeFlags) resolve() (err error) {
	if s.opts.Dir == "" {
		return usageError{errors.New("--data cannot be empty")}
	}
	if s.opts.Backends, err = parseBackends(s.backends); err != nil {
		return usageError{fmt.Errorf("--backend: %w", err)}
	}
	// Rotation replaces the file, which must not turn a link into a copy.
	if target, err := filepath.EvalSymlinks(cmp.Or(s.opts.MasterKeyFile, filepath.Join(s.opts.Dir, engine.MasterKeyName))); err == nil {
		s.opts.MasterKeyFile = target
	}
	if dir, err := filepath.EvalSymlinks(s.opts.Dir); err == nil && s.opts.MasterKeyFile == filepath.Join(dir, engine.MasterKeyName) {
		s.opts.MasterKeyFile = ""
	}
	return nil
}
