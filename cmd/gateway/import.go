package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/spf13/cobra"

	"s3gateway/internal/units"
	"s3gateway/meta"
	"s3gateway/migration"
)

const (
	sourceAccessVariable = "GATEWAY_SOURCE_ACCESS_KEY"
	sourceSecretVariable = "GATEWAY_SOURCE_SECRET_KEY"
	sourceTokenVariable  = "GATEWAY_SOURCE_SESSION_TOKEN"
)

const importHelp = `Copy a bucket from another S3 server, with every version and delete marker, and
their ids, dates and ETags. The source is only read. Its key comes from
--source-profile, or from GATEWAY_SOURCE_ACCESS_KEY, GATEWAY_SOURCE_SECRET_KEY
and, if it is temporary, GATEWAY_SOURCE_SESSION_TOKEN.

Running it again resumes an import that is not completed, and otherwise copies
what is new. Without --follow it also brings the locks and tags of copied versions
up to date, and never loosens a lock. A version that is deleted at the source stays
here until 'gateway import mirror-deletions', but a null version is replaced by the
source's next null version or null delete marker. A key that a client has written
here gets no newer versions from the source: they are reported.`

func newImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "import s3://SOURCE s3://DEST --endpoint URL",
		Short:   "Copy a bucket from another S3 server, with its history",
		Long:    importHelp,
		Example: "  gateway import s3://photos s3://photos --endpoint https://minio.example:9000 --source-profile minio",
		Args:    cobra.ExactArgs(2),
	}
	var req migration.ImportRequest
	cmd.Flags().StringVar(&req.Source.Endpoint, "endpoint", "", "the source's `URL`, as the server reaches it")
	cmd.Flags().StringVar(&req.Source.Region, "source-region", "", "the source's `REGION`, if it does not tell")
	cmd.Flags().BoolVar(&req.SameServer, "same-server", false, "the endpoint is a new address of the server that DEST was imported from")
	dryRun := cmd.Flags().Bool("dry-run", false, "count what would be copied, and change nothing")
	options, detach := importFlags(cmd), detachFlag(cmd)
	cmd.AddCommand(newImportStatusCommand(), newImportStopCommand(), newImportResumeCommand(), newMirrorDeletionsCommand())
	return operatorCommand(cmd, func(o *operator, args []string) error {
		from, fromErr := parseWholeBucket(args[0])
		to, err := parseWholeBucket(args[1])
		if req.Source.Endpoint == "" {
			err = errors.Join(err, usageError{errors.New("name the source's server with --endpoint")})
		}
		if err := errors.Join(fromErr, err); err != nil {
			return err
		}
		req.Source.Bucket, req.Bucket = string(from), to
		if req.ImportOptions, err = options(); err != nil {
			return err
		}
		if *dryRun {
			plan, err := postSlowly[migration.ImportPlan](o, "counting", "/imports/plan", req)
			if err != nil {
				return err
			}
			return show(o, plan, renderImportPlan)
		}
		status, err := post[migration.ImportStatus](o, "/imports", req)
		if err != nil {
			return err
		}
		return o.followImport(status, *detach)
	})
}

func parseWholeBucket(text string) (meta.BucketName, error) {
	path, err := parsePath(text)
	if err != nil || path.Prefix != "" {
		return "", usageError{fmt.Errorf("%q is not of the form s3://bucket: an import takes whole buckets", text)}
	}
	return path.Bucket, nil
}

// importFlags adds the flags that starting and resuming share, and returns the
// function that reads them.
func importFlags(cmd *cobra.Command) func() (migration.ImportOptions, error) {
	var opts migration.ImportOptions
	var rate units.Bytes
	flags := cmd.Flags()
	profile := sourceProfileFlag(cmd)
	follow := flags.Bool("follow", false, "keep copying what is new, until stopped or run again without this")
	flags.Var(&opts.Interval, "interval", "the wait between the passes of --follow")
	flags.Var(&rate, "rate", "most bytes to copy a second, or 0 for no limit")
	flags.IntVar(&opts.Workers, "workers", 0, "copy `N` objects at once; 16 small ones count as one (default 4)")
	flags.BoolVar(&opts.AllowUnknownLocks, "allow-unknown-locks", false, "go on if the source hides whether it has Object Lock; locked versions may arrive unlocked")
	cmd.Flag("interval").DefValue, cmd.Flag("rate").DefValue = units.Duration(migration.DefaultImportInterval).String(), "no limit"
	return func() (_ migration.ImportOptions, err error) {
		opts.Follow, opts.Rate = ifGiven(cmd, "follow", *follow), ifGiven(cmd, "rate", int64(rate))
		opts.Credentials, err = sourceCredentials(cmd, *profile)
		return opts, err
	}
}

func sourceProfileFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("source-profile", "", "take the source's key from the AWS profile `NAME`")
}

// sourceCredentials never falls back on the usual AWS key, which is the gateway's.
func sourceCredentials(cmd *cobra.Command, profile string) (c migration.SourceCredentials, err error) {
	if profile != "" {
		env, err := config.NewEnvConfig()
		if err != nil {
			return c, err
		}
		found, err := readProfile(cmd.Context(), env, profile)
		return migration.SourceCredentials{AccessKey: found.AccessKeyID, SecretKey: found.SecretAccessKey, SessionToken: found.SessionToken}, err
	}
	c.AccessKey, c.SecretKey, c.SessionToken = os.Getenv(sourceAccessVariable), os.Getenv(sourceSecretVariable), os.Getenv(sourceTokenVariable)
	if c.AccessKey == "" || c.SecretKey == "" {
		err = usageError{errors.New("no key for the source: give --source-profile, or set GATEWAY_SOURCE_ACCESS_KEY and GATEWAY_SOURCE_SECRET_KEY")}
	}
	return c, err
}

func newImportResumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "resume ID", Short: "Go on with an import, or change its options", Args: cobra.ExactArgs(1),
		Example: "  gateway import resume 1 --source-profile minio --rate 20MiB",
	}
	options, detach := importFlags(cmd), detachFlag(cmd)
	return importCommand(cmd, func(o *operator, path string) error {
		opts, err := options()
		if err != nil {
			return err
		}
		status, err := post[migration.ImportStatus](o, path+"/resume", opts)
		if err != nil {
			return err
		}
		return o.followImport(status, *detach)
	})
}

func newImportStopCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "stop ID", Short: "End an import, keeping what it has copied", Args: cobra.ExactArgs(1),
		Example: "  gateway import stop 1",
	}
	return importCommand(cmd, func(o *operator, path string) error {
		status, err := post[migration.ImportStatus](o, path+"/stop", struct{}{})
		if err != nil {
			return err
		}
		return o.showImport(status)
	})
}

// importCommand is operatorCommand for one whose argument is an import. Without the
// argument, the path is that of all imports.
func importCommand(cmd *cobra.Command, run func(o *operator, path string) error) *cobra.Command {
	return operatorCommand(cmd, func(o *operator, args []string) error {
		if len(args) == 0 {
			return run(o, importsPath)
		}
		var id meta.ImportID
		if err := id.UnmarshalText([]byte(args[0])); err != nil {
			return usageError{err}
		}
		return run(o, importPath(id))
	})
}
