// Package server puts the parts of a running gateway together, and takes them
// apart in the right order.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/s3api"
)

// Config describes a server.
type Config struct {
	Engine engine.Options
	Listen string
	// TLSCert and TLSKey name PEM files, and turn TLS on.
	TLSCert, TLSKey string
	Region, Domain  string
	// Root is the root key. If it is zero, the one saved with the data is used.
	Root auth.Key
	// ShutdownTimeout is how long running requests get to finish.
	ShutdownTimeout time.Duration
}

// Server is an open store with its listeners bound.
type Server struct {
	// Root is the root key in force, and RootIsNew says that it was just made.
	Root      auth.Key
	RootIsNew bool

	config Config
	engine *engine.Engine
	jobs   *jobs.Runner
	s3     *listener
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
	if s.s3, err = listen(ctx, config.Listen, secure); err != nil {
		return nil, err
	}
	if s.engine, err = engine.Open(ctx, config.Engine); err != nil {
		return nil, err
	}
	if s.Root == (auth.Key{}) {
		if s.Root, s.RootIsNew, err = auth.EnsureRootKey(config.Engine.FS, config.Engine.Dir); err != nil {
			return nil, err
		}
	}
	s.jobs = jobs.NewRunner(config.Engine.Now, config.Engine.Log, jobs.Job{
		Name: "collect", Idle: time.Second,
		Step: func(ctx context.Context) (bool, error) { return false, s.engine.Collect(ctx) },
	})
	return s, nil
}

func (c Config) tls() (*tls.Config, error) {
	if c.TLSCert == "" && c.TLSKey == "" {
		return nil, nil //nolint:nilnil // No configuration is how crypto/tls is turned off.
	}
	cert, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
	if err != nil {
		return nil, fmt.Errorf("load the TLS certificate and key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{cert}, MinVersion: tls.VersionTLS12}, nil
}

// S3URL returns the address of the S3 endpoint.
func (s *Server) S3URL() string { return s.s3.url() }

// Run serves until ctx ends, lets running requests finish, and closes the store.
func (s *Server) Run(ctx context.Context) error {
	opts := s.config.Engine
	s3 := s3api.New(s3api.Options{
		Engine: s.engine, Keys: auth.NewKeys(s.Root), Region: s.config.Region, Domain: s.config.Domain, Now: opts.Now, Log: opts.Log,
	})
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return s.s3.serve(ctx, s3, s.config.ShutdownTimeout, opts.Log) })
	group.Go(func() error { s.jobs.Run(ctx); return nil })
	return errors.Join(group.Wait(), s.close())
}

func (s *Server) close() (err error) {
	s.s3.close()
	if s.engine != nil {
		err = s.engine.Close()
	}
	return err
}
