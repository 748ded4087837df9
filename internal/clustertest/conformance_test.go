package clustertest

import (
	"os"
	"os/exec"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/pgtest"
)

func TestConformance(t *testing.T) {
	pg := pgtest.Start(t)
	r := newRig(t, false)
	cmd := exec.CommandContext(t.Context(), "go", "test", "-count=1", "s3gateway/conformance")
	cmd.Env = os.Environ()
	for _, server := range []string{"PLAIN", "TLS"} {
		for _, variable := range []string{
			"GATEWAY_INDEX=" + pg.NewDatabase(), "GATEWAY_BACKEND=" + r.backend(server), "GATEWAY_WRITE_TO=cloud",
			"AWS_ACCESS_KEY_ID=" + r.access, "AWS_SECRET_ACCESS_KEY=" + r.secret,
		} {
			cmd.Env = append(cmd.Env, "CONFORMANCE_"+server+"_"+variable)
		}
	}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, prefix := range []string{"PLAIN/OWNER", "TLS/OWNER"} {
		if _, err := r.storeClient().HeadObject(t.Context(), &s3.HeadObjectInput{Bucket: &r.bucket, Key: &prefix}); err != nil {
			t.Errorf("a server did not use the S3 store: %v", err)
		}
	}
}
