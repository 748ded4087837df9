// Package server puts the parts of a running gateway together, and takes them
// apart in the right order.
package server

import (
	"context"
	"crypto/sha256"
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"s3gateway/internal/admin"
	"s3gateway/internal/auth"
	"s3gateway/internal/budget"
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/internal/jobs"
	"s3gateway/internal/kv"
	"s3gateway/internal/kv/pgkv"
	"s3gateway/internal/layout"
	"s3gateway/internal/metrics"
	"s3gateway/internal/sigv4"
	"s3gateway/lifecycle"
	"s3gateway/migration"
	"s3gateway/s3api"
)

// Config describes a server.
type Config struct {
	Engine engine.Options
	// Index is the URL of a shared index, if there is one.
	Index               string
	Listen, AdminListen string
	// TLSCert and TLSKey name PEM files, and turn TLS on.
	TLSCert, TLSKey string
	Region, Domain  string
	// AnyRegion accepts a signature for any region, since the operator has named none.
	AnyRegion bool
	// TrustedProxies are the peers whose forwarding headers count.
	TrustedProxies []netip.Prefix
	// Root is the root key. If it is zero, the one saved with the data is used.
	Root auth.Key
	// UntidyRootSecret is the root secret as it was given, if that had a line end. Clients that
	// read it from the same file may sign with that, as the first release required.
	UntidyRootSecret sigv4.Secret
	// MigrationAutoCleanup frees migration versions when their grace period ends.
	MigrationAutoCleanup bool
	// RequestMemory is what S3 requests may take together, and MaxConnections what each
	// address accepts. Zero is no limit.
	RequestMemory  int64
	MaxConnections int
	// ShutdownTimeout is how long running requests get to finish.
	ShutdownTimeout time.Duration
}

// Server is an open store with its listeners bound.
type Server struct {
	// Root is the root key in force, and RootIsNew says that it was just made.
	Root      auth.Key
	RootIsNew bool

	config    Config
	engine    *engine.Engine
	keys      *auth.Keys
	s3, admin *listener
}

// Open binds the listeners and opens the store. The caller must call Run.
func Open(ctx context.Context, config Config) (_ *Server, err error) {
	s := &Server{config: config, Root: config.Root}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.close())
		}
	}()
	secure, err := config.tls()
	if err != nil {
		return nil, err
	}
	// Before the store, so that a busy port leaves no new store behind.
	if s.s3, err = listen(ctx, config.Listen, secure, config.MaxConnections); err != nil {
		return nil, err
	}
	if s.admin, err = listen(ctx, config.AdminListen, secure, config.MaxConnections); err != nil {
		return nil, err
	}
	if s.engine, err = s.openEngine(ctx); err != nil {
		return nil, err
	}
	if err := s.ensureRoot(); err != nil {
		return nil, err
	}
	if s.keys, err = auth.Open(ctx, s.engine, s.Root); err != nil {
		return nil, err
	}
	s.keys.AlsoAcceptForRoot(config.UntidyRootSecret)
	return s, nil
}

func (s *Server) openEngine(ctx context.Context) (*engine.Engine, error) {
	opts := s.config.Engine
	host, _ := os.Hostname() // The address alone still makes a name.
	opts.Name = strings.TrimSpace(host + " " + s.s3.socket.Addr().String())
	opts.RootDigest = func() []byte {
		digest := sha256.Sum256([]byte(string(s.Root.Access) + "/" + string(s.Root.Secret)))
		return digest[:]
	}
	if s.config.Index != "" {
		opts.OpenIndex = func(ctx context.Context) (kv.Store, error) {
			// The other gateways compare it with theirs before this one may join.
			if err := s.ensureRoot(); err != nil {
				return nil, err
			}
			return pgkv.Open(ctx, s.config.Index)
		}
	}
	return engine.Open(ctx, opts)
}

func (s *Server) ensureRoot() (err error) {
	if s.Root != (auth.Key{}) {
		return nil
	}
	disk, dir := s.config.Engine.FS, s.config.Engine.Dir
	if _, err := disk.Stat(disk.PathJoin(dir, auth.RootKeyFile)); s.config.Engine.ReadOnly && errors.Is(err, fs.ErrNotExist) {
		// The key that is generated then lasts only as long as the process.
		disk = vfs.NewMem()
	}
	s.Root, s.RootIsNew, err = auth.EnsureRootKey(disk, dir)
	return err
}

// Format returns the storage format of new objects.
func (s *Server) Format() layout.Format { return s.engine.Placement().Format }

// MigrationGrace returns how long migration versions are kept.
func (s *Server) MigrationGrace() time.Duration { return s.engine.MigrationGrace() }

// S3URL returns the address of the S3 endpoint.
func (s *Server) S3URL() string { return s.s3.url() }

// AdminURL returns the admin address.
func (s *Server) AdminURL() string { return s.admin.url() }

// Run serves until ctx ends, lets running requests finish, and closes the store.
func (s *Server) Run(ctx context.Context) error {
	config, e, log := s.config, s.engine, s.config.Engine.Log
	if e.ReadOnly() {
		log.Warn(engine.PausedReadOnly.Explain())
	} else if e.IsBackup() {
		log.Warn(engine.PausedBackup.Explain())
	}
	migrations := migration.New(migration.Options{Engine: e, FollowStore: true, AutoCleanup: config.MigrationAutoCleanup, Log: log})
	cleaners := lifecycle.New(lifecycle.Options{Engine: e, Log: log})
	past := history.New(e)
	runner := jobs.NewRunner(e.Now, log, slices.Concat(
		e.MemberJobs(), e.Jobs(), e.Leased("migration", migrations.Jobs()), cleaners.Jobs(), e.Leased("history", past.Jobs()))...)
	measured := metrics.New(metrics.Sources{Engine: e, Migrations: migrations, Lifecycle: cleaners, Jobs: runner})
	var memory *budget.Budget
	if config.RequestMemory > 0 {
		memory = budget.New(config.RequestMemory)
	}
	s3 := s3api.New(s3api.Options{
		Engine: e, Keys: s.keys, Region: config.Region, AnyRegion: config.AnyRegion, Domain: config.Domain, TrustedProxies: config.TrustedProxies,
		Now: e.Now, Log: log, Observe: measured.Observe, Memory: memory,
	})
	operators := s.adminHandler(s3, admin.Options{
		Engine: e, Migrations: migrations, Lifecycle: cleaners, History: past, Jobs: runner,
		Keys: s.keys, Metrics: measured.Handler(), Region: config.Region, AnyRegion: config.AnyRegion, TrustedProxies: config.TrustedProxies, Log: log,
	}, measured)

	// The jobs end last, since other gateways spare what a request reads only while the heartbeat lasts.
	working, stopJobs := context.WithCancel(context.WithoutCancel(ctx))
	var background sync.WaitGroup
	background.Go(func() { runner.Run(working) })

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(e.Halted(), stop)()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return s.s3.serve(ctx, s3, config.ShutdownTimeout, log) })
	group.Go(func() error { return s.admin.serve(ctx, operators, config.ShutdownTimeout, log) })
	err := group.Wait()
	stopJobs()
	background.Wait()
	return errors.Join(err, context.Cause(e.Halted()), s.close())
}

func (s *Server) close() (err error) {
	s.s3.close()
	s.admin.close()
	if s.engine != nil {
		err = s.engine.Close()
	}
	return err
}
