package conformance

import (
	"encoding/json"
	"net/http"
	"testing"
)

func TestClientAWSCLI(t *testing.T) {
	installed := findProgram(t, "the aws cli", "aws", "--version")
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		cli := installed.aimedAt(t, b.target).trusting(t, b.target, "AWS_CA_BUNDLE").
			withEnv("AWS_PAGER=").withArgs("--endpoint-url", b.url.String(), "--output", "json")
		files, remote := sampleTree(), "s3://"+b.name
		source, draft := files.writeDir(t), files[plainFile]

		cli.run(t, "s3", "sync", source, remote)
		files.wantInBucket(t, b)
		files.revise(t, source)
		cli.run(t, "s3", "sync", "--delete", source, remote)
		files.wantInBucket(t, b)

		// A copy of this size is made part by part on the server.
		cli.run(t, "s3", "cp", remote+"/"+largeFile, remote+"/copy.bin")
		files["copy.bin"] = files[largeFile]
		back := t.TempDir()
		cli.run(t, "s3", "sync", remote, back)
		files.wantInDir(t, back)

		var old []string
		noError(t, json.Unmarshal([]byte(cli.run(t, "s3api", "list-object-versions", "--bucket", b.name, "--page-size", "2",
			"--query", "Versions[?Key=='"+plainFile+"' && !IsLatest].VersionId")), &old))
		equal(t, "old versions", len(old), 1)
		restored := t.TempDir()
		cli.run(t, "s3api", "get-object", "--bucket", b.name, "--key", plainFile, "--version-id="+first(t, old), restored+"/old")
		fileTree{"old": draft}.wantInDir(t, restored)

		link := cli.run(t, "s3", "presign", remote+"/"+oddFile)
		sameContent(t, b.followURL(t, http.MethodGet, link, "").wantStatus(t, http.StatusOK).body, files[oddFile])
	})
}
