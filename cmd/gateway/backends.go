package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/internal/layout"
	"s3gateway/internal/s3source"
	"s3gateway/internal/units"
)

// parseBackends reads values of --backend. One may hold several NAME=URL, between
// commas, which is how a variable gives more than one.
func parseBackends(values []string) (map[layout.BackendName]blob.Backend, error) {
	all := make(map[layout.BackendName]blob.Backend)
	for _, value := range values {
		specs := splitList(value)
		if len(specs) == 0 {
			return nil, errors.New("give a back end as NAME=URL")
		}
		for _, spec := range specs {
			name, address, _ := strings.Cut(spec, "=")
			if name == "" || len(name) > 32 || strings.Trim(strings.ToLower(name), nameCharacters+"_") != "" {
				return nil, errors.New("a back end's name must be up to 32 letters, digits, hyphens and underscores")
			}
			if all[layout.BackendName(name)] != nil {
				return nil, fmt.Errorf("back end %q is given twice", name)
			}
			backend, err := parseBackend(address)
			if err != nil {
				return nil, err
			}
			all[layout.BackendName(name)] = backend
		}
	}
	return all, nil
}

func parseBackend(address string) (blob.Backend, error) {
	u, err := url.Parse(address)
	if err == nil && u.Scheme == "s3" {
		return parseBucket(u)
	}
	if err != nil || u.Scheme != "file" || u.Host != "" || !strings.HasPrefix(u.Path, "/") || strings.ContainsAny(address, "?#") {
		return nil, errors.New("a back end's URL must be file:///absolute/path or s3://bucket/prefix, with any ',', '?', '#' or '%' in the path percent-encoded")
	}
	return blob.Directory(vfs.Default, filepath.Clean(u.Path)), nil
}

func parseBucket(u *url.URL) (blob.Backend, error) {
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil || u.Host == "" || u.Port() != "" || u.User != nil || u.Fragment != "" {
		return nil, errors.New("an S3 back end's URL must be s3://BUCKET/PREFIX?endpoint=URL, with credentials from the AWS variables or a profile")
	}
	opts := blob.S3Options{Bucket: u.Host, Prefix: u.Path}
	load := []func(*config.LoadOptions) error{config.WithDefaultRegion("us-east-1")}
	for name, values := range query {
		switch value := values[0]; {
		case len(values) > 1 || value == "":
			err = errors.New("needs one value")
		case name == "endpoint":
			opts.Endpoint, err = value, s3source.CheckEndpoint(value)
		case name == "region":
			load = append(load, config.WithRegion(value))
		case name == "profile":
			load = append(load, config.WithSharedConfigProfile(value))
		case name == "virtual-host":
			opts.VirtualHost, err = parseBool(value)
		case name == "timeout":
			err = (*units.Duration)(&opts.Timeout).Set(value)
		default:
			err = errors.New("is not one of endpoint, region, profile, virtual-host and timeout")
		}
		if err != nil {
			return nil, fmt.Errorf("parameter %q: %w", name, err)
		}
	}
	opts.Config, err = loadAWSConfig(context.Background(), load...)
	if err != nil {
		return nil, err
	}
	return blob.S3(opts), nil
}
