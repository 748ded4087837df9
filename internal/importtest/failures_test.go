package importtest

import (
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/engine"
	"s3gateway/internal/proctest"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
	"s3gateway/migration"
)

// keys is a script of small objects.
func keys(n int) *script {
	s := new(script)
	for i := range n {
		s.entries = append(s.entries, entry{key: fmt.Sprintf("k%04d", i), id: "1", content: fmt.Sprint("content ", i)})
	}
	return s
}

func TestReportNamesWhatCouldNotBeCopied(t *testing.T) {
	source, r := fromGateway(t, lockedBucket)
	versions := make(map[string]string)
	for _, key := range []string{"archived", "broken", "denied", "fine", "hidden-lock", "hidden-tags", "vanished"} {
		versions[key] = source.do("PUT /photos/"+key, "x", "X-Amz-Tagging: a=b").version()
	}
	key := []byte(strings.Repeat("k", 32))
	digest := md5.Sum(key)
	const customer = "X-Amz-Server-Side-Encryption-Customer-"
	source.do("PUT /photos/sse-c", "x", customer+"Algorithm: AES256", customer+"Key: "+base64.StdEncoding.EncodeToString(key),
		customer+"Key-Md5: "+base64.StdEncoding.EncodeToString(digest[:]))
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		switch key, query := strings.TrimPrefix(req.URL.Path, "/photos/"), req.URL.Query(); {
		case key == "archived":
			return refuse(w, http.StatusForbidden, "InvalidObjectState")
		case key == "broken":
			return refuse(w, http.StatusInternalServerError, "InternalError")
		case key == "denied", key == "hidden-tags" && query.Has("tagging"), key == "hidden-lock" && query.Has("retention"):
			return refuse(w, http.StatusForbidden, "AccessDenied")
		}
		return false
	})
	id := r.start()
	_, err := r.step()
	must(t, err)
	source.do("DELETE "+at("vanished", versions["vanished"]), "")
	status := r.persist(id, 10)
	equal(t, "state", status.State, meta.ImportCompleted)
	equal(t, "failures", reasons(status), "archived:archived broken:unreadable denied:denied hidden-lock:denied hidden-tags:denied sse-c:sse-c vanished:vanished")
	equal(t, "listing", r.ids(), "fine:"+versions["fine"])

	r.intercept(nil)
	equal(t, "failures of a second run", reasons(r.run()), "sse-c:sse-c")
}

func TestTagsThatTheKeyMayNotSeeAreNotLostInSilence(t *testing.T) {
	r := newRig(t, keys(2))
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		return req.URL.Query().Has("tagging") && refuse(w, http.StatusForbidden, "AccessDenied")
	})
	status := r.run()
	equal(t, "failures", reasons(status), "k0000:denied k0001:denied")
	mentions(t, strings.Join(status.Notices, "\n"), "tags could not be taken over")
}

func TestEventHoldIsNotDroppedInSilence(t *testing.T) {
	source := keys(2)
	source.entries[0].headers = map[string]string{"X-Amz-Object-Lock-Event-Hold": "ON"}
	equal(t, "failures", reasons(newRig(t, source).run()), "k0000:unsupported")
}

func TestErrorWithStatus200IsTriedAgain(t *testing.T) {
	source := keys(2)
	r := newRig(t, source)
	var listings atomic.Int64
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		return req.URL.Query().Has("versions") && listings.Add(1)%2 == 1 && refuse(w, http.StatusOK, "InternalError")
	})
	equal(t, "state", r.run().State, meta.ImportCompleted)
	equal(t, "listing", r.ids(), source.ids())
}

func TestNullVersionReplacedAfterItWasListed(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/k", "listed")
	id := r.start()
	_, err := r.step()
	must(t, err)
	source.do("PUT /photos/k", "latest")
	equal(t, "failures", reasons(r.persist(id, 1)), "k:vanished")
	r.run()
	expectSame(t, source.client, r.client)
}

func TestLongReportComesInPagesAndOnlyFromTheLastPass(t *testing.T) {
	source := keys(1100)
	for i := range source.entries {
		source.entries[i].id = strings.Repeat("x", meta.MaxVersionIDLength+1)
	}
	source.entries[1099] = entry{key: strings.Repeat("z", 3000), id: "1"}
	r := newRig(t, source)
	r.request.Follow = new(true)
	status := r.persist(r.start(), 2)
	rest, err := r.service.ImportFailures(t.Context(), status.ID, status.Next)
	must(t, err)
	equal(t, "pass, failed and pages", fmt.Sprint(status.LastPass.Number, status.Failed, len(status.Failures), len(rest.Failures), rest.Next), "2 1100 1000 100 0")
	equal(t, "reason", rest.Failures[99].Reason, meta.ReasonUnsupported)
	source.entries = nil
	equal(t, "failures once the source has none", reasons(r.persist(status.ID, 1)), "")
}

func TestOutagesListNothingAsNotCopied(t *testing.T) {
	for name, outage := range map[string]interceptor{
		"down": func(w http.ResponseWriter, _ *http.Request) bool {
			return refuse(w, http.StatusServiceUnavailable, "ServiceUnavailable")
		},
		"throttled": func(w http.ResponseWriter, req *http.Request) bool {
			return isDownload(req) && refuse(w, http.StatusServiceUnavailable, "SlowDown")
		},
		"hanging up": func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) },
		"full disk":  nil,
	} {
		t.Run(name, func(t *testing.T) {
			source := keys(3)
			r := newRig(t, source)
			id := r.start()
			_, err := r.step()
			must(t, err)
			r.intercept(outage)
			r.OnIO(func(op errorfs.Op) error {
				if outage == nil && op.Kind == errorfs.OpCreate && strings.HasSuffix(op.Path, ".pack") {
					return errors.New("no space left")
				}
				return nil
			})
			status := r.persist(id, 12)
			equal(t, "state, failures and an error", fmt.Sprint(status.State, status.Failed, status.Error != ""), "running0 true")
			r.intercept(nil)
			r.OnIO(nil)
			status = r.persist(id, 1)
			equal(t, "state and error", string(status.State)+status.Error, "completed")
			equal(t, "listing", r.ids(), source.ids())
		})
	}
}

// cutWriter breaks the connection after some bytes of the body.
type cutWriter struct {
	http.ResponseWriter
	left int
}

func (w *cutWriter) Write(p []byte) (int, error) {
	if len(p) <= w.left {
		w.left -= len(p)
		return w.ResponseWriter.Write(p)
	}
	_, _ = w.ResponseWriter.Write(p[:w.left])
	_ = http.NewResponseController(w.ResponseWriter).Flush()
	panic(http.ErrAbortHandler)
}

func TestBrokenDownloadGoesOnWhereItBroke(t *testing.T) {
	source, r := fromGateway(t)
	source.upload("parts", "SHA256")
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		source.handler.ServeHTTP(&cutWriter{w, 500_000}, req)
		return true
	})
	r.run()
	expectSame(t, source.client, r.client)
	equal(t, "requests for 5 MiB", r.downloads.Load(), 11)
}

func (r *rig) sealedSecrets() (n int64) {
	usage, err := engine.View(r.t.Context(), r.Engine, meta.Reader.KeyUsage)
	r.Must(err)
	for _, count := range usage {
		n += count
	}
	return n
}

// disk returns the content of all files under a directory.
func (r *rig) disk(dir string) (all string) {
	names, err := r.Disk.List(dir)
	r.Must(err)
	for _, name := range names {
		path := r.Disk.PathJoin(dir, name)
		if info, err := r.Disk.Stat(path); err == nil && info.IsDir() {
			all += r.disk(path)
		} else if f, err := vfs.FS(r.Disk).Open(path); err == nil {
			content, err := io.ReadAll(f)
			r.Must(errors.Join(err, f.Close()))
			all += string(content)
		}
	}
	return all
}

func TestExpiredCredentialsInterruptAndAreNeverShown(t *testing.T) {
	source := keys(4)
	source.pageSize = 3
	r := newRig(t, source)
	r.request.Credentials.SessionToken = "a-session-token"
	id := r.start()
	equal(t, "sealed secrets while it runs", r.sealedSecrets(), 1)
	r.Verify()
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		if !strings.HasSuffix(req.URL.Path, "k0003") {
			return false
		}
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprintf(w, "<Error><Code>ExpiredToken</Code><Message>%s of %s has expired</Message></Error>", req.Header.Get("X-Amz-Security-Token"), proctest.AccessKey)
		return true
	})
	status := r.persist(id, 3)
	equal(t, "state, copied, failed and sealed secrets", fmt.Sprint(status.State, status.Versions.Count, status.Failed, r.sealedSecrets()), "interrupted3 0 0")
	mentions(t, status.Error, "ExpiredToken")

	slog.New(slog.NewJSONHandler(&r.log, nil)).Info("request", "credentials", r.request.Credentials)
	visible := fmt.Sprintf("%+v %+v %#v %s %s", status, r.request, r.request, r.log.String(), r.disk("data"))
	mentions(t, visible, "content 2")
	for _, secret := range []string{proctest.AccessKey, proctest.SecretKey, "a-session-token"} {
		if strings.Contains(visible, secret) {
			t.Errorf("%q can be seen", secret)
		}
	}

	r.intercept(nil)
	_, err := r.service.ResumeImport(t.Context(), id, migration.ImportOptions{})
	expectRefusal(t, err, refusal.Invalid, "secret key")
	_, err = r.service.ResumeImport(t.Context(), id, r.request.ImportOptions)
	must(t, err)
	_, err = r.RotateMasterKey(t.Context())
	must(t, err)
	must(t, r.settle())
	equal(t, "listing", r.ids(), source.ids())
	equal(t, "downloads and sealed secrets", fmt.Sprint(r.downloads.Load(), r.sealedSecrets()), "5 0")
}

// A second service stands for another gateway on the same index.
func TestStopReachesAStepThroughTheIndexAlone(t *testing.T) {
	for name, hangs := range map[string]bool{"download ends": false, "download hangs": true} {
		t.Run(name, func(t *testing.T) {
			source := keys(1)
			r := newRig(t, source)
			id := r.start()
			r.intercept(func(_ http.ResponseWriter, req *http.Request) bool {
				if !isDownload(req) {
					return false
				}
				if _, err := r.newService().StopImport(t.Context(), id); err != nil {
					t.Error(err)
				}
				if hangs {
					<-req.Context().Done()
				}
				return hangs
			})
			must(t, r.settle())
			equal(t, "state, listing and sealed secrets", fmt.Sprint(r.status(id).State, r.ids(), r.sealedSecrets()), "stopped0")
			r.intercept(nil)
			equal(t, "the import that is taken up", r.run().ID, id)
			equal(t, "listing", r.ids(), source.ids())
		})
	}
}

func TestTwoGatewaysOnOneImportCountEachVersionOnce(t *testing.T) {
	source := keys(300)
	source.pageSize = 40
	r := newRig(t, source)
	id := r.start()
	var both sync.WaitGroup
	for range 2 {
		other := &rig{gateway: r.gateway, service: r.newService()}
		both.Go(func() {
			if err := other.settle(); err != nil {
				t.Error(err)
			}
		})
	}
	both.Wait()
	equal(t, "pass", r.status(id).LastPass, meta.ImportPass{Number: 1, Listed: 300, Copied: 300})
	equal(t, "listing", r.ids(), source.ids())
}

func TestPowerCutAtAnyWrite(t *testing.T) {
	source := &script{pageSize: 2, entries: []entry{
		{key: "a", id: "3", content: "3"}, {key: "a", id: "2"}, {key: "a", id: "1", content: "1"}, {key: "b", id: "null", content: strings.Repeat("large", 1<<18)},
	}}
	for n, reached := int64(1), true; reached; n++ {
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			r := newRig(t, source)
			id := r.start()
			var syncs atomic.Int64
			var disk atomic.Pointer[vfs.MemFS]
			r.OnIO(func(op errorfs.Op) error {
				if (op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData) && syncs.Add(1) == n {
					disk.Store(r.Cut(uint64(n)))
				}
				return nil
			})
			reached = false
			must(t, r.settle())
			if reached = disk.Load() != nil; !reached {
				equal(t, "some syncs were tried", n > 5, true)
				return
			}
			r.Reboot(disk.Load())
			r.serve()
			r.service = r.newService()
			must(t, r.settle())
			equal(t, "pass", r.status(id).LastPass, meta.ImportPass{Number: 1, Listed: 4, Copied: 4})
			equal(t, "listing", r.ids(), source.ids())
		})
	}
}

func TestRateLimitsTheCopy(t *testing.T) {
	r := newRig(t, keys(3))
	r.request.Rate = new(int64(1 << 10))
	id := r.start()
	_, err := r.step()
	must(t, err)
	// At this rate each object waits half a minute, which the limiter knows at once
	// to be past the deadline.
	ctx, cancel := context.WithTimeout(t.Context(), 90*time.Millisecond)
	defer cancel()
	all := r.service.Jobs()
	_, err = all[len(all)-1].Step(ctx)
	equal(t, "held back, and downloads", fmt.Sprint(err != nil, r.downloads.Load()), "true 0")

	r.request.Rate = new(int64(0))
	r.start()
	equal(t, "copied without a limit", r.persist(id, 1).Versions.Count, 3)
}

func TestBadRequestsChangeNothing(t *testing.T) {
	_, r := fromGateway(t)
	for words, c := range map[string]struct {
		kind   refusal.Kind
		change func(*migration.ImportRequest)
	}{
		"not a URL": {refusal.Invalid, func(q *migration.ImportRequest) { q.Source.Endpoint = "minio:9000" }},
		"cannot hold credentials": {refusal.Invalid, func(q *migration.ImportRequest) {
			q.Source.Endpoint = strings.Replace(q.Source.Endpoint, "//", "//me:pass@", 1)
		}},
		"not the name of a b":   {refusal.Invalid, func(q *migration.ImportRequest) { q.Source.Bucket = "photos/2020" }},
		"not the name of a r":   {refusal.Invalid, func(q *migration.ImportRequest) { q.Source.Region = "a\nb" }},
		"reserved":              {refusal.Invalid, func(q *migration.ImportRequest) { q.Bucket = "photos--snap-1" }},
		"DNS name":              {refusal.Invalid, func(q *migration.ImportRequest) { q.Bucket = "Photos" }},
		"line break":            {refusal.Invalid, func(q *migration.ImportRequest) { q.Credentials.SecretKey += "\r" }},
		"workers":               {refusal.Invalid, func(q *migration.ImportRequest) { q.Workers = 65 }},
		"rate":                  {refusal.Invalid, func(q *migration.ImportRequest) { q.Rate = new(int64(-1)) }},
		"NoSuchBucket":          {refusal.Conflict, func(q *migration.ImportRequest) { q.Source.Bucket = "absent" }},
		"SignatureDoesNotMatch": {refusal.Conflict, func(q *migration.ImportRequest) { q.Credentials.SecretKey = "a-wrong-secret" }},
		"HTTP response to HTTPS": {refusal.Conflict, func(q *migration.ImportRequest) {
			q.Source.Endpoint = strings.Replace(q.Source.Endpoint, "http", "https", 1)
		}},
	} {
		req := r.request
		c.change(&req)
		_, err := r.service.StartImport(t.Context(), req)
		expectRefusal(t, err, c.kind, words)
	}
	for words, answer := range map[string]func(http.ResponseWriter){
		// Falling back on current objects would lose the history in silence.
		"AccessDenied":         func(w http.ResponseWriter) { refuse(w, http.StatusForbidden, "AccessDenied") },
		"address of an S3 API": func(w http.ResponseWriter) { fmt.Fprint(w, "<html><body>Console</body></html>") },
		"listing is not valid": func(w http.ResponseWriter) { fmt.Fprint(w, "<ListVersionsResult><Version>") },
		"does not say where": func(w http.ResponseWriter) {
			fmt.Fprint(w, "<ListVersionsResult><IsTruncated>true</IsTruncated></ListVersionsResult>")
		},
		"redirect is not follo": func(w http.ResponseWriter) {
			w.Header().Set("Location", "/elsewhere")
			refuse(w, 307, "TemporaryRedirect")
		},
	} {
		r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
			if req.URL.Query().Has("versions") {
				answer(w)
			}
			return req.URL.Query().Has("versions")
		})
		_, err := r.service.StartImport(t.Context(), r.request)
		expectRefusal(t, err, refusal.Conflict, words)
	}
	equal(t, "the destination", r.try("HEAD /photos", "").status, http.StatusNotFound)
}
