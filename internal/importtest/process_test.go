package importtest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"s3gateway/internal/proctest"
	"s3gateway/meta"
	"s3gateway/migration"
)

// process is a real server, and the commands that talk to it.
type process struct {
	client
	*proctest.Server
	program string
}

func startProcess(t *testing.T, program string, args ...string) process {
	server, err := proctest.Start(proctest.Command(program, proctest.RootEnv(), args...))
	must(t, err)
	t.Cleanup(server.Kill)
	transport := &http.Transport{DisableCompression: true}
	t.Cleanup(transport.CloseIdleConnections)
	return process{client{t, server.S3URL, transport.RoundTrip}, server, program}
}

// command returns what a command prints, and requires that it succeeds.
func (p process) command(args ...string) []byte {
	p.t.Helper()
	cmd := exec.CommandContext(p.t.Context(), p.program, args...)
	cmd.Env = append(proctest.RootEnv(), "AWS_EC2_METADATA_DISABLED=true", "HOME="+p.t.TempDir(), "GATEWAY_ADMIN="+p.AdminURL,
		"GATEWAY_SOURCE_ACCESS_KEY="+proctest.AccessKey, "GATEWAY_SOURCE_SECRET_KEY="+proctest.SecretKey)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		p.t.Fatalf("%v: %v\n%s%s", args, err, out, &stderr)
	}
	return out
}

func TestThroughABadProxyWithAKill(t *testing.T) {
	program, dir := proctest.Build(t), t.TempDir()
	source := startProcess(t, program, "--data", t.TempDir())
	source.do("PUT /photos", "")
	source.furnish()
	for i := range 1200 {
		if path := fmt.Sprintf("/photos/key-%d", i%40); i%7 == 3 {
			source.do("DELETE "+path, "")
		} else {
			source.do("PUT "+path, fmt.Sprint("content ", i))
		}
	}

	target, err := url.Parse(source.S3URL)
	must(t, err)
	forward := &httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.Out.URL.Scheme, r.Out.URL.Host = target.Scheme, target.Host },
		Transport: &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 64}, ErrorLog: log.New(io.Discard, "", 0),
	}
	var requests, downloads atomic.Int64
	var seen sync.Map
	halfway, killed := make(chan struct{}), make(chan struct{})
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isDownload(r) {
			if n := downloads.Add(1); n == 800 {
				close(halfway)
			} else if n > 800 {
				<-killed
			}
		}
		// A request that is made again gets through, so that none can be unlucky every time.
		_, again := seen.LoadOrStore(r.URL.String()+r.Header.Get("Range"), true)
		switch n := requests.Add(1); {
		case again:
		case r.URL.Query().Has("versions"), strings.HasSuffix(r.URL.Path, "parts") && r.Header.Get("Range") == "", n%10 == 0:
			w = &cutWriter{w, 5}
		case n%10 == 3:
			refuse(w, http.StatusServiceUnavailable, "SlowDown")
			return
		case n%10 == 7:
			panic(http.ErrAbortHandler)
		}
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)

	importing := []string{"import", "s3://photos", "s3://photos", "--endpoint", proxy.URL, "--json"}
	first := startProcess(t, program, "--data", dir)
	first.command(append(importing, "--detach")...)
	<-halfway
	first.Kill()
	close(killed)

	second := startProcess(t, program, "--data", dir)
	var status migration.ImportStatus
	must(t, json.Unmarshal(second.command(importing...), &status))
	equal(t, "import", fmt.Sprint(status.ID, " ", status.State, " ", status.Versions.Count+status.Markers), fmt.Sprint("1 ", meta.ImportCompleted, " 1214"))
	expectSame(t, source.client, second.client)
	second.command("check", "--read-data")
	logged, err := second.Stop()
	if must(t, err); strings.Contains(logged, proctest.SecretKey) {
		t.Errorf("the secret is in the log: %s", logged)
	}
}
