package releasetest

import (
	"encoding/json"
	"errors"
	"io"
	"maps"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/internal/proctest"
)

type build struct {
	Version  string `json:"version"`
	Commit   string `json:"commit"`
	Platform string `json:"platform"`
}

func buildOf(t *testing.T, program string) (b build) {
	must(t, json.Unmarshal([]byte(run(t, t.TempDir(), program, "version", "--json")), &b))
	return b
}

// doTheMainJob keeps two versions of a key, and reads both before and after a migration and its rollback.
func doTheMainJob(t *testing.T, program string) {
	cmd := proctest.Command(program, proctest.RootEnv())
	cmd.Dir = t.TempDir()
	server, err := proctest.Start(cmd)
	must(t, err)
	defer server.Kill()
	operate := func(args ...string) []byte {
		t.Helper()
		out, err := server.Operate(args...)
		must(t, err)
		return []byte(out)
	}

	ctx, client := t.Context(), proctest.Client(server.S3URL, proctest.AccessKey, proctest.SecretKey)
	bucket, key := new("photos"), new("cat.txt")
	_, err = client.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: bucket})
	must(t, err)
	_, err = client.PutBucketVersioning(ctx, &s3.PutBucketVersioningInput{
		Bucket: bucket, VersioningConfiguration: &types.VersioningConfiguration{Status: types.BucketVersioningStatusEnabled},
	})
	must(t, err)
	versions := map[string]*string{}
	for _, content := range []string{"meow", "purr"} {
		put, err := client.PutObject(ctx, &s3.PutObjectInput{Bucket: bucket, Key: key, Body: strings.NewReader(content)})
		must(t, err)
		versions[content] = put.VersionId
	}
	readBackIn := func(format string) {
		t.Helper()
		var usage struct {
			Formats map[string]int `json:"formats"`
		}
		must(t, json.Unmarshal(operate("usage", "--json"), &usage))
		maps.DeleteFunc(usage.Formats, func(_ string, blobs int) bool { return blobs == 0 })
		if !maps.Equal(usage.Formats, map[string]int{format: len(versions)}) {
			t.Errorf("blobs by format: %v, want all in %s", usage.Formats, format)
		}
		for want, id := range versions {
			object, err := client.GetObject(ctx, &s3.GetObjectInput{Bucket: bucket, Key: key, VersionId: id})
			must(t, err)
			got, err := io.ReadAll(object.Body)
			must(t, errors.Join(err, object.Body.Close()))
			if string(got) != want {
				t.Errorf("in format %s: got %q, want %q", format, got, want)
			}
		}
	}

	readBackIn("2")
	operate("migrate", "start", "--to-format", "3")
	readBackIn("3")
	operate("migrate", "rollback", "1", "--yes")
	readBackIn("2")
	operate("check", "--read-data")
	if log, err := server.Stop(); err != nil {
		t.Errorf("stopping: %v\n%s", err, log)
	}
}
