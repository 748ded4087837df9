// Command minio does the job of ../README.md with minio-go.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"log"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

func main() {
	if len(os.Args) != 5 {
		log.Fatal("usage: minio ENDPOINT BUCKET SOURCE TARGET")
	}
	if err := run(context.Background(), os.Args[1], os.Args[2], os.Args[3], os.Args[4]); err != nil {
		log.Fatal(err)
	}
}

type job struct {
	client *minio.Client
	bucket string
}

func run(ctx context.Context, endpoint, bucket, source, target string) error {
	u, err := url.Parse(endpoint)
	if err != nil {
		return err
	}
	client, err := minio.New(u.Host, &minio.Options{Creds: credentials.NewEnvAWS(), Secure: u.Scheme == "https"})
	if err != nil {
		return err
	}
	if err := client.MakeBucket(ctx, bucket, minio.MakeBucketOptions{Region: os.Getenv("AWS_REGION")}); err != nil {
		return err
	}
	j := job{client, bucket}
	if err := j.upload(ctx, source); err != nil {
		return err
	}
	if err := j.download(ctx, target); err != nil {
		return err
	}
	return j.printGrants(ctx)
}

func (j job) upload(ctx context.Context, source string) error {
	return fs.WalkDir(os.DirFS(source), ".", func(key string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		_, err = j.client.FPutObject(ctx, j.bucket, key, filepath.Join(source, key), minio.PutObjectOptions{PartSize: 5 << 20})
		return err
	})
}

func (j job) download(ctx context.Context, target string) error {
	for object := range j.client.ListObjectsIter(ctx, j.bucket, minio.ListObjectsOptions{Recursive: true, MaxKeys: 2}) {
		if object.Err != nil {
			return object.Err
		}
		if err := j.client.FGetObject(ctx, j.bucket, object.Key, filepath.Join(target, object.Key), minio.GetObjectOptions{}); err != nil {
			return err
		}
	}
	return nil
}

type form struct {
	URL    string            `json:"url"`
	Fields map[string]string `json:"fields"`
}

type grants struct {
	Get  string `json:"get"`
	Put  string `json:"put"`
	Post form   `json:"post"`
}

func (j job) printGrants(ctx context.Context) error {
	policy := minio.NewPostPolicy()
	policyErr := errors.Join(policy.SetBucket(j.bucket), policy.SetKey("form.txt"),
		policy.SetExpires(time.Now().Add(time.Hour)), policy.SetContentLengthRange(1, 1024))
	post, fields, postErr := j.client.PresignedPostPolicy(ctx, policy)
	get, getErr := j.client.PresignedGetObject(ctx, j.bucket, "plain.txt", time.Hour, nil)
	put, putErr := j.client.Presign(ctx, http.MethodPut, j.bucket, "put.txt", time.Hour, url.Values{"x-amz-meta-via": {"url"}})
	if err := errors.Join(policyErr, postErr, getErr, putErr); err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(grants{get.String(), put.String(), form{post.String(), fields}})
}
