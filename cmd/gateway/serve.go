package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/kv/pgkv"
	"s3gateway/internal/layout"
	"s3gateway/internal/retention"
	"s3gateway/internal/server"
	"s3gateway/internal/units"
	"s3gateway/meta"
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
		Engine:          engine.Options{Classes: classesValue{}, ScrubEvery: 30 * units.Day},
		ShutdownTimeout: 30 * time.Second, RequestMemory: 192 << 20,
	}
	var store *storeFlags
	format, level := logText, levelValue{}
	storageFormat, grace := formatValue(engine.DefaultFormat), units.Duration(engine.DefaultMigrationGrace)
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
			if err := store.resolve(); err != nil {
				return err
			}
			config.Engine.Log = format.logger(cmd.ErrOrStderr(), level.Level)
			if cmd.Flag("format").Changed {
				config.Engine.Format = layout.Format(storageFormat)
			}
			config.Engine.MigrationGrace = ifGiven(cmd, "migration-grace", time.Duration(grace))
			config.Engine.MigrationAutoCleanup = ifGiven(cmd, "migration-auto-cleanup", config.MigrationAutoCleanup)
			config.AnyRegion = !cmd.Flag("region").Changed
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
	store = newStoreFlags(flags, &config.Engine)
	flags.StringVar(&config.Listen, "listen", "127.0.0.1:9000", "serve S3 at `ADDR`")
	flags.StringVar(&config.AdminListen, "admin-listen", "127.0.0.1:9001", "serve the console, admin API, metrics and health checks at `ADDR`")
	flags.StringVar(&config.TLSCert, "tls-cert", "", "serve TLS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&config.TLSKey, "tls-key", "", "the certificate's private key, a PEM `FILE`")
	flags.StringVar(&config.Region, "region", "us-east-1", "the only region `NAME` that clients may sign for; without the flag, any is accepted")
	flags.StringVar(&config.Domain, "domain", "", "also address buckets as BUCKET.`DOMAIN`")
	flags.Var((*networksValue)(&config.TrustedProxies), "trusted-proxy", "believe X-Forwarded-For and -Proto from this address or network; repeatable")
	flags.BoolVar(&config.Engine.ReadOnly, "read-only", false, "refuse every change, and run no background job")
	flags.Var(&storageFormat, "format", "new objects' "+formatUsage+"; the store remembers it")
	flags.StringVar(&config.Index, "index", "", "share the index in the PostgreSQL database at this `URL` with other gateways")
	flags.StringVar((*string)(&config.Engine.WriteTo), "write-to", string(engine.LocalBackend), "the back end `NAME` for new objects")
	flags.Var(&grace, "migration-grace", "how long migration versions are kept; the store remembers it")
	flags.BoolVar(&config.MigrationAutoCleanup, "migration-auto-cleanup", true, "free migration versions when their grace period ends; the store remembers it")
	flags.Var(classesValue(config.Engine.Classes), "storage-class", "where a storage class goes, such as GLACIER=4@disk2; repeatable")
	flags.IntVar(&config.Engine.FullCopyInterval, "full-copy-interval", engine.DefaultFullCopyInterval, fmt.Sprint("every `N`th version stays whole, and the others become deltas; up to ", meta.MaxChain))
	flags.BoolVar(&enforceTiers, "enforce-tiers", true, "false suspends all that tiers remove")
	flags.Var(&day, "debug-day-length", "for tests: the length of a day for lifecycle rules and tiers, but not for dates in headers")
	flags.BoolVar(&config.Engine.DefaultVersioning, "default-versioning", false, "new buckets start with versioning enabled")
	flags.BoolVar(&config.Engine.AcceptOlderIndex, "accept-older-index", false, "start although the index was restored from an older copy")
	flags.Var((*units.Duration)(&config.Engine.ScrubEvery), "scrub-every", "the pause between two slow readings of all data, or 0 for none")
	flags.Var((*units.Bytes)(&config.RequestMemory), "request-memory", "how much memory requests may take before they have to wait")
	flags.IntVar(&config.MaxConnections, "max-connections", 4096, "refuse connections to an address beyond `N`")
	flags.Var((*units.Duration)(&config.ShutdownTimeout), "shutdown-timeout", "how long running requests get to finish at shutdown")
	flags.Var(&level, "log-level", "debug (with a line for each request), info, warn or error")
	flags.Var(&format, "log-format", "text or json")
	flags.VisitAll(allowEnvironment)
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return cmd
}

func serve(cmd *cobra.Command, config server.Config) error {
	config.Root, config.UntidyRootSecret = rootKeyOf(config.Engine.Dir)
	if err := validate(config); err != nil {
		return usageError{err}
	}
	paceCollector()
	go returnIdleMemory(cmd.Context())
	spareThreads()
	s, err := server.Open(cmd.Context(), config)
	if err != nil {
		return explainStart(err, config)
	}
	log := config.Engine.Log
	log.Info("serving", "s3", s.S3URL(), "admin", s.AdminURL(), "data", config.Engine.Dir, "format", s.Format(),
		"migration_grace", units.Duration(s.MigrationGrace()).String())
	printWelcome(cmd.OutOrStdout(), config, s)
	if err := s.Run(cmd.Context()); err != nil {
		return err
	}
	log.Info("stopped")
	return nil
}

// explainStart adds what to do about a start that was refused.
func explainStart(err error, config server.Config) error {
	if pebblekv.IsDamage(err) {
		err = pebblekv.Explain(err)
	}
	var advice string
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		advice = "stop the program that has the port, or choose another with --listen (S3) or --admin-listen"
	case errors.Is(err, engine.ErrOlderIndex):
		advice = "put the newer index back, or move this one away and run `gateway recover`, or go on without what was written since with --accept-older-index"
	case errors.Is(err, engine.ErrRootKey):
		advice = "set " + rootAccessVariable + " and " + rootSecretVariable
	case errors.Is(err, engine.ErrIndexMissing) && config.Index != "":
		advice = "name the right database, or start without --index and move the index with `gateway index copy`"
	case errors.Is(err, engine.ErrIndexMissing):
		advice = "rebuild the index with `gateway recover`"
	case pebblekv.IsDamage(err) && isBackup(config.Engine):
		advice = "this backup cannot be used as it is: run `gateway backup` into it again, or restore another"
	case pebblekv.IsDamage(err):
		index := filepath.Join(config.Engine.Dir, "index")
		advice = fmt.Sprintf("move it away with `mv %s %[1]s.damaged`, and rebuild it with `gateway recover`, given the server's flags", index)
	case errors.Is(err, engine.ErrForeignBackend) && isBackup(config.Engine):
		advice = "a backup has the packs of all back ends, so serve it without --backend, or restore it with `gateway recover --from-backup`"
	default:
		return err
	}
	return fmt.Errorf("%w: %s", err, advice)
}

func isBackup(opts engine.Options) bool { return engine.IsBackupDir(opts.FS, opts.Dir) }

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
	case config.RequestMemory < 16<<20 || config.MaxConnections < 1:
		return errors.New("--request-memory must be at least 16MiB, and --max-connections at least 1")
	case config.Engine.WriteTo != engine.LocalBackend && config.Engine.Backends[config.Engine.WriteTo] == nil:
		return fmt.Errorf("--write-to: no --backend is named %q", config.Engine.WriteTo)
	case config.Region == "" || strings.Trim(config.Region, nameCharacters) != "":
		return errors.New("--region must be lower-case letters, digits and hyphens")
	case strings.Trim(strings.ToLower(config.Domain), nameCharacters+".") != "" || strings.Trim(config.Domain, ".") != config.Domain:
		return errors.New("--domain must be a host name, without a scheme or port")
	}
	return nil
}
