package main

import (
	"fmt"
	"testing"

	"s3gateway/meta"
	"s3gateway/migration"
)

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

func TestStoppedFollowSucceedsOnlyIfNothingIsMissing(t *testing.T) {
	for want, status := range map[string]migration.ImportStatus{
		"<nil>": {},
		"import 1 was stopped before its end: down": {Error: "down"},
		"1 version could not be copied":             {Failed: 1},
	} {
		status.ID, status.State, status.Follow, status.LastPass.Number = 1, meta.ImportStopped, true, 1
		if got := fmt.Sprint(importOutcome(status)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
