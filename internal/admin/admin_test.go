package admin

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/jobs"
	"s3gateway/migration"
)

func newServer(t *testing.T) (*enginetest.Store, *Client) {
	s := enginetest.New(t)
	keys, err := auth.Open(t.Context(), s.Engine, auth.Key{Access: "root", Secret: "rootsecret"})
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(New(Options{
		Engine: s.Engine, Migrations: migration.New(migration.Options{Engine: s.Engine, Log: s.Options.Log}),
		Jobs: jobs.NewRunner(s.Now, s.Options.Log), Keys: keys,
		Metrics: http.NotFoundHandler(), Region: "us-east-1", Log: s.Options.Log,
	}))
	t.Cleanup(server.Close)
	return s, &Client{URL: server.URL, HTTP: server.Client(), Now: s.Now, Credentials: aws.Credentials{AccessKeyID: "root", SecretAccessKey: "rootsecret"}}
}

func unsigned(t *testing.T, c *Client, method, path string) int {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, c.URL+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := c.HTTP.Do(request)
	if err != nil || response.Body.Close() != nil {
		t.Fatal(err)
	}
	return response.StatusCode
}

func statusOf(err error) int {
	if refused, ok := errors.AsType[*Error](err); ok {
		return refused.Status
	}
	return http.StatusOK
}

func TestEveryRouteNeedsTheRootKeyAndIsDocumented(t *testing.T) {
	_, c := newServer(t)
	c.Credentials.SecretAccessKey = "wrong"
	reference, err := os.ReadFile("../../docs/admin-api.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, rt := range new(handler).routes() {
		path := strings.ReplaceAll(rt.path, "{id}", "1")
		_, err := c.roundTrip(t.Context(), rt.method, path, nil)
		if anonymous := unsigned(t, c, rt.method, apiRoot+path); anonymous != http.StatusForbidden || statusOf(err) != http.StatusForbidden {
			t.Errorf("%s %s: %d unsigned, and %v with a wrong secret", rt.method, path, anonymous, err)
		}
		if !strings.Contains(string(reference), "`"+rt.method+" "+rt.path+"`") {
			t.Errorf("%s %s is not in the reference", rt.method, rt.path)
		}
	}
}

func TestMistakesAreRefusedAndNotIgnored(t *testing.T) {
	_, c := newServer(t)
	for _, body := range []string{`{"dryrun": true}`, `{"now": "yes"}`, `{} {}`, `{`, `{"id": "0"}`, "{\"id\": \"\xff\"}"} {
		if _, err := c.roundTrip(t.Context(), http.MethodPost, "/migrations/cleanup", []byte(body)); statusOf(err) != http.StatusBadRequest {
			t.Errorf("%q: %v", body, err)
		}
	}
	if _, err := c.roundTrip(t.Context(), http.MethodPost, "/migrations/cleanup?dry_run=true", nil); statusOf(err) != http.StatusBadRequest {
		t.Errorf("an option in the query: %v", err)
	}
	reply, err := Post[map[string]json.RawMessage](t.Context(), c, "/check", CheckRequest{})
	if err != nil || string(reply["problems"]) != "[]" {
		t.Errorf("problems: %s, %v", reply["problems"], err)
	}
}

func TestNotReadyOnceTheIndexFails(t *testing.T) {
	s, c := newServer(t)
	before := unsigned(t, c, http.MethodGet, "/readyz")
	s.Damaged = true
	s.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileSyncData {
			return errorfs.ErrInjected
		}
		return nil
	})
	_, err := s.CreateBucket(t.Context(), "b", enginetest.Owner, engine.BucketOptions{})
	got := [3]int{before, unsigned(t, c, http.MethodGet, "/readyz"), unsigned(t, c, http.MethodGet, "/healthz")}
	if err == nil || got != [3]int{200, 503, 200} {
		t.Errorf("ready before, ready after and healthy after: %v (%v)", got, err)
	}
}
