package conformance

import (
	"slices"
	"strings"
	"testing"
)

func TestClientRclone(t *testing.T) {
	installed := findProgram(t, "rclone", "rclone", "version")
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		rclone := installed.aimedAt(t, b.target).trusting(t, b.target, "RCLONE_CA_CERT").withEnv(
			"RCLONE_CONFIG_STORE_TYPE=s3", "RCLONE_CONFIG_STORE_PROVIDER=Other",
			"RCLONE_CONFIG_STORE_ENDPOINT="+b.url.String(), "RCLONE_CONFIG_STORE_REGION="+b.region,
			"RCLONE_CONFIG_STORE_ACCESS_KEY_ID="+b.credentials.AccessKeyID,
			"RCLONE_CONFIG_STORE_SECRET_ACCESS_KEY="+b.credentials.SecretAccessKey,
			"RCLONE_S3_UPLOAD_CUTOFF=5M",
			// A second attempt would hide a fault of the server.
			"RCLONE_RETRIES=1", "RCLONE_LOW_LEVEL_RETRIES=1")
		files, remote := sampleTree(), "store:"+b.name
		source, draft := files.writeDir(t), files[plainFile]

		rclone.run(t, "sync", source, remote)
		files.wantInBucket(t, b)
		files.revise(t, source)
		if _, err := rclone.output(t.Context(), "check", source, remote); err == nil || !strings.Contains(err.Error(), "2 differences") {
			t.Errorf("check gave %v, want 2 differences", err)
		}
		rclone.run(t, "sync", source, remote)
		files.wantInBucket(t, b)
		rclone.run(t, "check", source, remote)
		back := t.TempDir()
		rclone.run(t, "sync", remote, back)
		files.wantInDir(t, back)

		// rclone shows an old version as a file with a time in its name.
		oldDrafts := func() []string {
			return slices.DeleteFunc(strings.Split(rclone.run(t, "lsf", "--s3-versions", remote), "\n"),
				func(name string) bool { return !strings.HasPrefix(name, "plain-v") })
		}
		sameContent(t, rclone.run(t, "cat", "--s3-versions", remote+"/"+first(t, oldDrafts())), draft)
		rclone.run(t, "backend", "cleanup-hidden", remote)
		equal(t, "old versions", oldDrafts(), nil)
		files.wantInBucket(t, b)
	})
}
