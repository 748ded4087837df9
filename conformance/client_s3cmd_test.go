package conformance

import (
	"fmt"
	"net/http"
	"path/filepath"
	"testing"
)

func TestClientS3cmd(t *testing.T) {
	installed := findProgram(t, "s3cmd", "s3cmd", "--version")
	eachTarget(t, func(t *testing.T, c *client) {
		b := c.reserve(t, uniqueName())
		config := fileTree{"s3cfg": s3cmdConfig(t, b.target)}.writeDir(t)
		s3cmd := installed.aimedAt(t, b.target).withArgs("--config", filepath.Join(config, "s3cfg"))
		files, remote := sampleTree(), "s3://"+b.name+"/"
		source := files.writeDir(t)

		s3cmd.run(t, "mb", remote)
		s3cmd.run(t, "sync", source+"/", remote)
		files.wantInBucket(t, b)

		files.revise(t, source)
		s3cmd.run(t, "sync", "--signature-v2", "--delete-removed", source+"/", remote)
		files.wantInBucket(t, b)

		s3cmd.run(t, "cp", remote+oddFile, remote+"copy.txt")
		files["copy.txt"] = files[oddFile]
		back := t.TempDir()
		s3cmd.run(t, "sync", remote, back+"/")
		files.wantInDir(t, back)

		link := s3cmd.run(t, "signurl", remote+oddFile, "+3600")
		sameContent(t, b.followURL(t, http.MethodGet, link, "").wantStatus(t, http.StatusOK).body, files[oddFile])

		s3cmd.run(t, "rb", "--recursive", "--force", remote)
		b.wantNoBucket(t)
	})
}

func s3cmdConfig(t *testing.T, tg *target) string {
	t.Helper()
	config := fmt.Sprintf(`[default]
access_key = %s
secret_key = %s
bucket_location = %s
host_base = %[4]s
host_bucket = %[4]s
use_https = %[5]t
signurl_use_https = %[5]t
multipart_chunk_size_mb = 5
`, tg.credentials.AccessKeyID, tg.credentials.SecretAccessKey, tg.region, tg.url.Host, tg.url.Scheme == "https")
	if tg.caFile != "" {
		config += "ca_certs_file = " + absolutePath(t, tg.caFile) + "\n"
	}
	return config
}
