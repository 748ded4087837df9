package main

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

// parsePath reads s3://bucket[/prefix]. As with the aws cli, nothing is unescaped.
func parsePath(text string) (engine.Path, error) {
	rest, isS3 := strings.CutPrefix(text, "s3://")
	bucket, prefix, _ := strings.Cut(rest, "/")
	if !isS3 || bucket == "" || !utf8.ValidString(text) {
		return engine.Path{}, usageError{fmt.Errorf("%q is not of the form s3://bucket[/prefix]", text)}
	}
	return engine.Path{Bucket: meta.BucketName(bucket), Prefix: meta.Key(prefix)}, nil
}

// optionalPath reads the first argument, or stands for the whole store.
func optionalPath(args []string) (engine.Path, error) {
	if len(args) == 0 {
		return engine.Path{}, nil
	}
	return parsePath(args[0])
}

func parseObject(text string) (engine.Name, error) {
	path, err := parsePath(text)
	if err != nil || path.Prefix == "" {
		return engine.Name{}, usageError{fmt.Errorf("%q is not of the form s3://bucket/key", text)}
	}
	return engine.Name{Bucket: path.Bucket, Key: path.Prefix}, nil
}

func parseMigrationID(text string) (id meta.MigrationID, err error) {
	if err := id.UnmarshalText([]byte(text)); err != nil {
		return 0, usageError{err}
	}
	return id, nil
}

func pathQuery(p engine.Path) url.Values {
	return url.Values{"bucket": {string(p.Bucket)}, "prefix": {string(p.Prefix)}}
}

func objectQuery(n engine.Name) url.Values {
	return url.Values{"bucket": {string(n.Bucket)}, "key": {string(n.Key)}}
}

// keysArgument adds --recursive, and returns the function that reads the argument.
func keysArgument(cmd *cobra.Command) func(string) (history.Keys, error) {
	recursive := cmd.Flags().Bool("recursive", false, "all keys that begin with the argument")
	return func(text string) (history.Keys, error) {
		path, err := parsePath(text)
		return history.Keys{Name: engine.Name{Bucket: path.Bucket, Key: path.Prefix}, Recursive: *recursive}, err
	}
}

// asFolder returns a key as the prefix of what is in the folder of that name.
func asFolder(key meta.Key) meta.Key {
	return meta.Key(strings.TrimSuffix(string(key), "/") + "/")
}

// dryRunFlag is for a command that destroys nothing, and so never asks.
func dryRunFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("dry-run", false, "say what would happen, and change nothing")
}

// hasStatus reports whether err is the admin API's refusal with a status.
func hasStatus(err error, status int) bool {
	refused, ok := errors.AsType[*admin.Error](err)
	return ok && refused.Status == status
}
