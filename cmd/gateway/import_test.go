package main

import "testing"

// A second gateway stands in for MinIO.
func TestImportGuide(t *testing.T) {
	runGuide(t, "import.md", `
serve --data source --default-versioning
s3 mb photos
s3 put photos/cat.jpg meow
s3 put photos/cat.jpg purr
s3 versions photos
cp stdout listing
env MINIO=$AWS_ENDPOINT_URL GATEWAY_SOURCE_ACCESS_KEY=$AWS_ACCESS_KEY_ID GATEWAY_SOURCE_SECRET_KEY=$AWS_SECRET_ACCESS_KEY
serve
`, `
s3 versions photos
cmp stdout listing
exec gateway import status
stdout -count=1 ' completed '
! stdout running
`)
}
