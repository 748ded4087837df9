package metrics

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/jobs"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

func namesIn(text string) []string {
	names := regexp.MustCompile(`gateway_\w+`).FindAllString(text, -1)
	for i, name := range names {
		for _, suffix := range []string{"_bucket", "_sum", "_count"} {
			name = strings.TrimSuffix(name, suffix)
		}
		names[i] = name
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func readDoc(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile("../../docs/" + path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestDocsAlertsAndDashboardUseTheRealNames(t *testing.T) {
	s := enginetest.New(t)
	s.Free.Store(1 << 40)
	s.Write(s.NewBucket("b", meta.Unversioned), "k", nil)
	migrations := migration.New(migration.Options{Engine: s.Engine, Log: s.Options.Log})
	_, err := migrations.Start(t.Context(), migration.Request{})
	s.Must(err)
	m := New(Sources{s.Engine, migrations, lifecycle.New(lifecycle.Options{Engine: s.Engine}), jobs.NewRunner(s.Now, s.Options.Log, s.Jobs()...)})
	m.Observe("GetObject", http.StatusOK, 0)
	page := httptest.NewRecorder()
	m.Handler().ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))

	exported := namesIn(page.Body.String())
	if documented := namesIn(readDoc(t, "reference.md")); !slices.Equal(exported, documented) {
		t.Errorf("exported:\n%q\ndocumented:\n%q", exported, documented)
	}
	dashboard := readDoc(t, "monitoring/dashboard.json")
	if !json.Valid([]byte(dashboard)) {
		t.Error("the dashboard is not JSON")
	}
	for _, name := range namesIn(dashboard + readDoc(t, "monitoring/alerts.yml")) {
		if !slices.Contains(exported, name) {
			t.Errorf("%s is used, but not exported", name)
		}
	}
}

func TestAlertRules(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil && os.Getenv("CI") == "" {
		t.Skip("promtool is not installed")
	}
	for _, args := range [][]string{{"check", "rules", "../../docs/monitoring/alerts.yml"}, {"test", "rules", "testdata/alerts_test.yml"}} {
		if out, err := exec.Command("promtool", args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args[0], err, out)
		}
	}
}
