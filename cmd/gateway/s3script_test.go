package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/rogpeppe/go-internal/testscript"
)

// s3 VERB BUCKET[/KEY] [ARGUMENT] makes one S3 call. The path may have Go's escapes.
// An error goes to stderr.
func cmdS3(ts *testscript.TestScript, negated bool, args []string) {
	path, err := strconv.Unquote(`"` + args[1] + `"`)
	ts.Check(err)
	bucket, key, _ := strings.Cut(path, "/")
	err = callS3(ts, args[0], &bucket, &key, strings.Join(args[2:], " "))
	if err != nil {
		fmt.Fprintln(ts.Stderr(), err)
	}
	if (err != nil) != negated {
		ts.Fatalf("the call returned %v", err)
	}
}

func callS3(ts *testscript.TestScript, verb string, bucket, key *string, argument string) error {
	ctx, client := context.Background(), sessionOf(ts).client
	var version *string
	if argument != "" {
		version = &argument
	}
	switch verb {
	case "mb":
		_, err := client.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: bucket})
		return err
	case "put":
		_, err := client.PutObject(ctx, &s3.PutObjectInput{Bucket: bucket, Key: key, Body: strings.NewReader(argument)})
		return err
	case "rm":
		_, err := client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: bucket, Key: key, VersionId: version})
		return err
	case "get":
		got, err := client.GetObject(ctx, &s3.GetObjectInput{Bucket: bucket, Key: key, VersionId: version})
		if err != nil {
			return err
		}
		_, err = io.Copy(ts.Stdout(), got.Body)
		return errors.Join(err, got.Body.Close())
	case "versions":
		page, err := client.ListObjectVersions(ctx, &s3.ListObjectVersionsInput{Bucket: bucket})
		if err != nil {
			return err
		}
		for _, v := range page.Versions {
			fmt.Fprintln(ts.Stdout(), aws.ToString(v.Key), aws.ToString(v.VersionId), aws.ToString(v.ETag), v.LastModified, aws.ToBool(v.IsLatest))
		}
		return nil
	}
	return fmt.Errorf("no such verb: %s", verb)
}
