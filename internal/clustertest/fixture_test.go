package clustertest

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/pgtest"
	"s3gateway/internal/proctest"
)

//nolint:gochecknoglobals // They are flags.
var (
	generate       = flag.String("generate", "", "write a new fixture of this name, such as format-2")
	releaseProgram = flag.String("program", "", "the released gateway that writes the fixture")
)

const (
	fixtureBucket = "history"
	userKey       = "fixture-user-key"
	userSecret    = "a test secret, not a real one"
	// The fixture's migration can be rolled back, however old the fixture is.
	endlessGrace = "36500d"
)

// sharedFixture is a store on PostgreSQL and S3, as a release left it.
type sharedFixture struct {
	SQL string `json:"sql"`
	// Objects is the content of the S3 back end, by key.
	Objects map[string][]byte `json:"objects"`
	// Versions is what clients saw, by key and version id.
	Versions map[string]string `json:"versions"`
	Upload   string            `json:"upload"`
	PartETag string            `json:"part_etag"`
}

func (r *rig) writeTestMasterKey() {
	key := base64.StdEncoding.EncodeToString([]byte("test master key 1, not a secret."))
	r.must(os.WriteFile(filepath.Join(r.dir, "master.key"), []byte(key+"\n"), 0o600))
}

// versions describes every version and delete marker of a bucket or a view.
func (g *gateway) versions(bucket string, into map[string]string) {
	ctx := g.rig.t.Context()
	page, err := g.ListObjectVersions(ctx, &s3.ListObjectVersionsInput{Bucket: &bucket})
	g.Must(err)
	for _, v := range page.Versions {
		out, err := g.GetObject(ctx, &s3.GetObjectInput{Bucket: &bucket, Key: v.Key, VersionId: v.VersionId})
		g.Must(err)
		content, err := io.ReadAll(out.Body)
		g.Must(errors.Join(err, out.Body.Close()))
		into[bucket+"/"+*v.Key+" "+*v.VersionId] = fmt.Sprintf("%x %s %d %v", sha256.Sum256(content), *v.ETag, v.LastModified.UnixMilli(), *v.IsLatest)
	}
	for _, marker := range page.DeleteMarkers {
		into[bucket+"/"+*marker.Key+" "+*marker.VersionId] = "delete marker"
	}
}

func (g *gateway) fixtureVersions() map[string]string {
	all := make(map[string]string)
	g.versions(fixtureBucket, all)
	g.versions(fixtureBucket+"--snap-1", all)
	return all
}

func TestWhatAReleaseStoredInPostgreSQLAndS3(t *testing.T) {
	t.Parallel()
	database := pgtest.Start(t)
	files, err := filepath.Glob("testdata/format-*.json.gz")
	if err != nil || len(files) == 0 {
		t.Fatalf("there is no fixture (%v)", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			r, index, ctx := newRig(t, false), database.NewDatabase(), t.Context()
			f := r.readFixture(file)
			database.Exec(index, f.SQL)
			for key, content := range f.Objects {
				_, err := r.storeClient().PutObject(ctx, &s3.PutObjectInput{Bucket: &r.bucket, Key: &key, Body: bytes.NewReader(content)})
				r.must(err)
			}
			r.writeTestMasterKey()
			flags := append(r.sharing(index), "--migration-grace", endlessGrace)
			one, two := r.start("one", flags...), r.start("two", flags...)
			expectUnchanged := func(when string) {
				if got := two.fixtureVersions(); !maps.Equal(got, f.Versions) {
					t.Errorf("%s, clients see\n%v\nand saw\n%v", when, got, f.Versions)
				}
			}
			expectUnchanged("after the upgrade")
			if _, err := proctest.Client(two.S3URL, userKey, userSecret).ListBuckets(ctx, &s3.ListBucketsInput{}); err != nil {
				t.Errorf("the user's key: %v", err)
			}
			one.MustOperate("migrate", "rollback", "1", "--yes")
			one.MustOperate("compact")
			expectUnchanged("after a rollback and a compaction")

			_, err := one.CompleteMultipartUpload(ctx, &s3.CompleteMultipartUploadInput{
				Bucket: aws.String(fixtureBucket), Key: aws.String("unfinished"), UploadId: &f.Upload,
				MultipartUpload: &types.CompletedMultipartUpload{Parts: []types.CompletedPart{{PartNumber: aws.Int32(1), ETag: &f.PartETag}}},
			})
			r.must(errors.Join(err, one.Put(fixtureBucket, "draft", []byte("newer"))))
			two.Expect(fixtureBucket, "unfinished", []byte("its only part"))
			two.Expect(fixtureBucket, "draft", []byte("newer"))
			two.MustOperate("check", "--read-data")
		})
	}
}

func (r *rig) readFixture(file string) (f sharedFixture) {
	packed, err := os.ReadFile(file)
	r.must(err)
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	r.must(err)
	r.must(json.NewDecoder(unpacked).Decode(&f))
	return f
}

func TestGenerateFixture(t *testing.T) {
	if *generate == "" || *releaseProgram == "" {
		t.Skip("give -generate NAME and -program FILE to write a fixture")
	}
	database, r := pgtest.Start(t), newRig(t, true)
	index := database.NewDatabase()
	r.program = *releaseProgram
	r.writeTestMasterKey()
	g := r.start("release", append(r.sharing(index), "--migration-grace", endlessGrace)...)
	f := g.writeFixture()
	f.Versions = g.fixtureVersions()
	g.MustStop()

	f.SQL, f.Objects = database.Dump(index), make(map[string][]byte)
	page, err := r.storeClient().ListObjectsV2(t.Context(), &s3.ListObjectsV2Input{Bucket: &r.bucket})
	r.must(err)
	for _, object := range page.Contents {
		f.Objects[*object.Key], err = proctest.Get(t, r.storeClient(), r.bucket, *object.Key)
		r.must(err)
	}
	r.must(os.MkdirAll("testdata", 0o750))
	// A released fixture is never overwritten.
	file, err := os.OpenFile(filepath.Join("testdata", *generate+".json.gz"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	r.must(err)
	packed := gzip.NewWriter(file)
	r.must(json.NewEncoder(packed).Encode(f))
	r.must(packed.Close())
	r.must(file.Close())
}

// writeFixture leaves versions, deltas, a marker, a snapshot, a user, a tier, a migration and an upload.
func (g *gateway) writeFixture() (f sharedFixture) {
	ctx, bucket := g.rig.t.Context(), aws.String(fixtureBucket)
	g.NewVersionedBucket(fixtureBucket)
	for revision := range 3 {
		g.Must(g.Put(fixtureBucket, "draft", fmt.Append(enginetest.Noise(1, 12<<10), "revision ", revision)))
	}
	g.Must(g.Put(fixtureBucket, "large", []byte(strings.Repeat("a pack of its own\n", 80_000))))
	g.Must(g.Put(fixtureBucket, "deleted", []byte("under a delete marker")))
	g.MustOperate("snapshot", "publish", "s3://"+fixtureBucket)
	_, err := g.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: bucket, Key: aws.String("deleted")})
	g.Must(err)
	g.MustOperate("compact")
	g.MustOperate("migrate", "start", "--to-format", "3")
	g.MustOperate("tier", "set", "deep", "--max-versions", "50")
	g.MustOperate("tier", "assign", "deep", "s3://"+fixtureBucket)
	g.MustOperate("user", "add", "alice", "--access-key", userKey, "--secret-key", userSecret)

	upload, err := g.CreateMultipartUpload(ctx, &s3.CreateMultipartUploadInput{Bucket: bucket, Key: aws.String("unfinished")})
	g.Must(err)
	part, err := g.UploadPart(ctx, &s3.UploadPartInput{
		Bucket: bucket, Key: upload.Key, UploadId: upload.UploadId, PartNumber: aws.Int32(1), Body: strings.NewReader("its only part"),
	})
	g.Must(err)
	return sharedFixture{Upload: *upload.UploadId, PartETag: *part.ETag}
}
