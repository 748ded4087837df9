package clustertest

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"golang.org/x/sync/errgroup"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/pgtest"
	"s3gateway/internal/proctest"
	"s3gateway/internal/workload"
)

func TestAnyGatewayServesAnyRequest(t *testing.T) {
	pg := pgtest.Start(t)
	t.Parallel()
	r := newRig(t, false)
	flags := r.sharing(pg.NewDatabase())
	// All at once, on an empty database and without a master key.
	g := []*gateway{r.prepare("first"), r.prepare("second"), r.prepare("third")}
	var starting errgroup.Group
	for _, each := range g {
		starting.Go(func() error { return each.Start(flags...) })
	}
	r.must(starting.Wait())
	g[0].NewVersionedBucket("bucket")

	uploadHops(t, g)
	capHolds(t, g)
	accessFollows(t, g)
	purgeErases(t, g)
	g[1].MustOperate("master-key", "rotate")
	g[2].MustOperate("migrate", "start", "--to-format", "3")
	g[0].MustOperate("check", "--read-data")

	r.must(os.WriteFile(filepath.Join(r.dir, "other.key"), bytes.Repeat([]byte("ab"), 32), 0o600))
	r.prepare("other-key").Refuses("does not have master key", append(flags, "--master-key-file", filepath.Join(r.dir, "other.key"))...)
	r.prepare("own-disk").Refuses("same place", append(flags, "--write-to", "local")...)
	r.prepare("own-prefix").Refuses("same place", slices.Replace(slices.Clone(flags), 3, 4, r.backend("elsewhere"))...)
	r.prepare("own-index").Refuses("belong to a store", r.sharing(pg.NewDatabase())...)
}

func uploadHops(t *testing.T, g []*gateway) {
	r, bucket, key := g[0].rig, new("bucket"), new("parts")
	upload, err := g[0].CreateMultipartUpload(t.Context(), &s3.CreateMultipartUploadInput{Bucket: bucket, Key: key})
	r.must(err)
	var whole []byte
	var parts []types.CompletedPart
	for i, size := range []int{5 << 20, 20 << 20, 100} {
		content, number := enginetest.Noise(uint64(i), size), new(int32(i+1))
		out, err := g[i].UploadPart(t.Context(), &s3.UploadPartInput{Bucket: bucket, Key: key, UploadId: upload.UploadId, PartNumber: number, Body: bytes.NewReader(content)})
		r.must(err)
		whole, parts = append(whole, content...), append(parts, types.CompletedPart{PartNumber: number, ETag: out.ETag})
	}
	_, err = g[1].CompleteMultipartUpload(t.Context(), &s3.CompleteMultipartUploadInput{
		Bucket: bucket, Key: key, UploadId: upload.UploadId, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts},
	})
	r.must(err)
	g[2].Expect(*bucket, *key, whole)
}

func capHolds(t *testing.T, g []*gateway) {
	g[0].MustOperate("tier", "set", "three", "--max-versions", "3")
	g[1].MustOperate("tier", "assign", "three", "s3://bucket/capped")
	var writers errgroup.Group
	for i := range 30 {
		writers.Go(func() error { return g[i%3].Put("bucket", "capped", fmt.Append(nil, i)) })
	}
	g[0].rig.must(writers.Wait())
	out, err := g[2].ListObjectVersions(t.Context(), &s3.ListObjectVersionsInput{Bucket: new("bucket"), Prefix: new("capped")})
	if g[0].rig.must(err); len(out.Versions) != 3 {
		t.Errorf("a cap of 3 left %d versions", len(out.Versions))
	}
	if trail := g[0].MustOperate("history", "s3://bucket/capped", "--json"); !strings.Contains(trail, `"version": 30,`) || strings.Contains(trail, `"version": 31,`) {
		t.Errorf("30 writes did not end with version 30: %s", trail)
	}
}

func accessFollows(t *testing.T, g []*gateway) {
	g[0].MustOperate("user", "add", "app", "--access-key", "app", "--secret-key", "secret-of-app")
	app := proctest.Client(g[1].S3URL, "app", "secret-of-app")
	read := func() error {
		_, err := app.HeadObject(t.Context(), &s3.HeadObjectInput{Bucket: new("bucket"), Key: new("capped")})
		return err
	}
	if _, err := app.ListBuckets(t.Context(), nil); err != nil || workload.StatusOf(read()) != http.StatusForbidden {
		t.Errorf("a new key: %v, %v", err, read())
	}
	_, err := g[2].PutBucketPolicy(t.Context(), &s3.PutBucketPolicyInput{Bucket: new("bucket"), Policy: new(
		`{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Principal": {"AWS": "app"}, "Action": "s3:GetObject", "Resource": "arn:aws:s3:::bucket/*"}]}`)})
	g[0].rig.must(err)
	g[0].rig.must(read())
	g[0].MustOperate("key", "remove", "app", "--yes")
	workload.Eventually(t, "the key is refused elsewhere", func() bool { return workload.StatusOf(read()) == http.StatusForbidden })
}

func purgeErases(t *testing.T, g []*gateway) {
	r, secret := g[0].rig, enginetest.Noise(99, 500)
	stored := func() bool {
		store := r.storeClient()
		out, err := store.ListObjectsV2(t.Context(), &s3.ListObjectsV2Input{Bucket: &r.bucket})
		r.must(err)
		return slices.ContainsFunc(out.Contents, func(o types.Object) bool {
			content, _ := proctest.Get(t, store, r.bucket, *o.Key) // It may have been collected since.
			return bytes.Contains(content, secret)
		})
	}
	r.must(g[1].Put("bucket", "secret", secret))
	before := stored()
	if g[2].MustOperate("purge", "s3://bucket/secret", "--yes"); !before || stored() {
		t.Errorf("the content was in the store before the purge: %t, and after: %t", before, stored())
	}
}
