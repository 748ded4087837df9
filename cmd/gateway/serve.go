package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"s3gateway/internal/kv/pgkv"

	"s3gateway/meta"

	"s3gateway/internal/retention"

	"s3gateway/internal/units"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/spf13/cobra"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/server"
	"s3gateway/internal/sigv4"
)

const (
	rootAccessVariable = "GATEWAY_ROOT_ACCESS_KEY"
	rootSecretVariable = "GATEWAY_ROOT_SECRET_KEY"
	defaultDataDir     = "./data"
	nameCharacters     = "abcdefghijklmnopqrstuvwxyz0123456789-"
	formatUsage        = "storage format: 1 plain, 2 compressed, 3 encrypted, 4 archive"
)

func newServeCommand() *cobra.Command {
	config := server.Config{
		Engine:         engine.Options{FS: vfs.Default, Now: time.Now, Format: layout.Compressed, Backends: backendsValue{}, Classes: classesValue{}},
		MigrationGrace: 7 * units.Day, ShutdownTimeout: 30 * time.Second,
	}
	format, level := logText, levelValue{}
	enforceTiers, day := true, units.Duration(units.Day)
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve S3 from a data directory",
		Long: "Serve S3 from a data directory.\n\n" +
			"Each flag is also a variable: --tls-cert is GATEWAY_TLS_CERT. The root key is\n" +
			rootAccessVariable + " and " + rootSecretVariable + ". Without them, the first\n" +
			"start generates one and saves it in the data directory.",
		Example: "  gateway serve --data /srv/gateway --listen :9000 --default-versioning",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			config.Engine.Log = format.logger(cmd.ErrOrStderr(), level.Level)
			config.Engine.SuspendTiers = !enforceTiers
			if n := config.Engine.FullCopyInterval; n < 1 || n > meta.MaxChain {
				return usageError{fmt.Errorf("--full-copy-interval must be from 1 to %d", meta.MaxChain)}
			}
			if length := time.Duration(day); length < time.Millisecond || length > units.Day {
				return usageError{errors.New("--debug-day-length must be from 1ms to 24h")}
			} else if length != units.Day {
				config.Engine.Calendar = retention.Calendar(length)
				config.Engine.Log.Warn("lifecycle rules and tiers remove data early: this is for tests only", "day_length", day.String())
			}
			return serve(cmd, config)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&config.Engine.Dir, "data", defaultDataDir, "keep the index, packs and generated secrets in `DIR`")
	flags.StringVar(&config.Listen, "listen", "127.0.0.1:9000", "serve S3 at `ADDR`")
	flags.StringVar(&config.AdminListen, "admin-listen", "127.0.0.1:9001", "serve the admin API, metrics and health checks at `ADDR`")
	flags.StringVar(&config.TLSCert, "tls-cert", "", "serve TLS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&config.TLSKey, "tls-key", "", "the certificate's private key, a PEM `FILE`")
	flags.StringVar(&config.Region, "region", "us-east-1", "the region `NAME` that clients sign for")
	flags.StringVar(&config.Domain, "domain", "", "also address buckets as BUCKET.`DOMAIN`")
	flags.Var((*networksValue)(&config.TrustedProxies), "trusted-proxy", "believe X-Forwarded-For and -Proto from this address or network; repeatable")
	flags.Var((*formatValue)(&config.Engine.Format), "format", "new objects' "+formatUsage)
	flags.StringVar(&config.Index, "index", "", "share the index in the PostgreSQL database at this `URL` with other gateways")
	flags.Var(backendsValue(config.Engine.Backends), "backend", "a back end besides local: disk2=file:///mnt/disk2, or cloud=s3://BUCKET/PREFIX?endpoint=URL; repeatable")
	flags.StringVar((*string)(&config.Engine.WriteTo), "write-to", string(engine.LocalBackend), "the back end `NAME` for new objects")
	flags.StringVar(&config.Engine.MasterKeyFile, "master-key-file", "", "the master keys' `FILE`, which a new store creates (default DIR/master.key)")
	flags.Var((*units.Duration)(&config.MigrationGrace), "migration-grace", "how long migration versions are kept")
	flags.BoolVar(&config.MigrationAutoCleanup, "migration-auto-cleanup", true, "free migration versions when their grace period ends")
	flags.Var(classesValue(config.Engine.Classes), "storage-class", "where a storage class goes, such as GLACIER=4@disk2; repeatable")
	flags.IntVar(&config.Engine.FullCopyInterval, "full-copy-interval", engine.DefaultFullCopyInterval, "every `N`th version stays whole, and the others become deltas")
	flags.BoolVar(&enforceTiers, "enforce-tiers", true, "false suspends all that tiers remove")
	flags.Var(&day, "debug-day-length", "for tests: the length of a day for lifecycle rules and tiers")
	flags.BoolVar(&config.Engine.DefaultVersioning, "default-versioning", false, "new buckets start with versioning enabled")
	flags.BoolVar(&config.Engine.AcceptOlderIndex, "accept-older-index", false, "start although the index was restored from an older copy")
	flags.Var((*units.Duration)(&config.ShutdownTimeout), "shutdown-timeout", "how long running requests get to finish at shutdown")
	flags.Var(&level, "log-level", "debug (with a line for each request), info, warn or error")
	flags.Var(&format, "log-format", "text or json")
	allowEnvironment(flags)
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return cmd
}

func serve(cmd *cobra.Command, config server.Config) error {
	config.Root = rootKeyFromEnvironment()
	// Rotation replaces the file, which must not turn a link into a copy.
	if target, err := filepath.EvalSymlinks(cmp.Or(config.Engine.MasterKeyFile, filepath.Join(config.Engine.Dir, engine.MasterKeyName))); err == nil {
		config.Engine.MasterKeyFile = target
	}
	if err := validate(config); err != nil {
		return usageError{err}
	}
	s, err := server.Open(cmd.Context(), config)
	if errors.Is(err, engine.ErrOlderIndex) {
		return fmt.Errorf("%w: put the newer index back, or go on without what was written since with --accept-older-index", err)
	}
	if errors.Is(err, engine.ErrRootKey) {
		return fmt.Errorf("%w: set %s and %s", err, rootAccessVariable, rootSecretVariable)
	}
	if errors.Is(err, engine.ErrIndexMissing) && config.Index != "" {
		return fmt.Errorf("%w, or start without --index and move it with `gateway index copy`", err)
	}
	if err != nil {
		return err
	}
	log := config.Engine.Log
	log.Info("serving", "s3", s.S3URL(), "admin", s.AdminURL(), "data", config.Engine.Dir, "format", config.Engine.Format)
	printWelcome(cmd.OutOrStdout(), config, s)
	if err := s.Run(cmd.Context()); err != nil {
		return err
	}
	log.Info("stopped")
	return nil
}

func rootKeyFromEnvironment() auth.Key {
	return auth.Key{Access: sigv4.AccessKey(os.Getenv(rootAccessVariable)), Secret: sigv4.Secret(os.Getenv(rootSecretVariable))}
}

func validate(config server.Config) error {
	if config.Root != (auth.Key{}) {
		if err := config.Root.Validate(); err != nil {
			return fmt.Errorf("%s and %s: %w", rootAccessVariable, rootSecretVariable, err)
		}
	}
	if err := pgkv.CheckURL(config.Index); err != nil && config.Index != "" {
		return fmt.Errorf("--index: %w", err)
	}
	switch {
	case config.Engine.Dir == "":
		return errors.New("--data cannot be empty")
	case config.Engine.WriteTo != engine.LocalBackend && config.Engine.Backends[config.Engine.WriteTo] == nil:
		return fmt.Errorf("--write-to: no --backend is named %q", config.Engine.WriteTo)
	case config.Region == "" || strings.Trim(config.Region, nameCharacters) != "":
		return errors.New("--region must be lower-case letters, digits and hyphens")
	case strings.Trim(strings.ToLower(config.Domain), nameCharacters+".") != "" || strings.Trim(config.Domain, ".") != config.Domain:
		return errors.New("--domain must be a host name, without a scheme or port")
	}
	return nil
}
