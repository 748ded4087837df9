package faults

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/pgtest"
	"s3gateway/internal/proctest"
	"s3gateway/internal/workload"
)

var kills = flag.Int("kills", 8, "how often the server is killed") //nolint:gochecknoglobals // Test flags have no other home.

func TestKillUnderLoad(t *testing.T) {
	g := newGateway(t, t.TempDir(), "--migration-grace", "1s")
	// Calls without an answer make a history hard to judge, so each has a few kills only.
	for round := 0; round < *kills; {
		clients := g.startClients(fmt.Sprint("round-", round), 16)
		for end := min(*kills, round+10); round < end; round++ {
			// It is refused while the last one is running.
			_, _ = g.Operate("migrate", "start", fmt.Sprint("s3://round-", round/10*10), "--to-format", fmt.Sprint(1+round%3), "--detach")
			clients.Progress(1 + rand.Int64N(300))
			g.Kill()
			g.Must(g.Start("--migration-grace", "1s"))
		}
		clients.Finish(g.Client)
	}
	g.MustOperate("compact")
	g.MustOperate("check", "--read-data")
}

func TestLinearizableBesideMigrationAndCompaction(t *testing.T) {
	g := newGateway(t, t.TempDir())
	descriptors := func() int {
		open, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", g.PID())) // Only Linux tells.
		return len(open)
	}
	before, clients := descriptors(), g.startClients(bucket, 3)
	for round := range 4 {
		clients.Progress(150)
		g.MustOperate("migrate", "start", "--to-format", fmt.Sprint(3-round%3), "--rate", "0")
		if round%2 == 0 {
			g.MustOperate("migrate", "rollback", fmt.Sprint(round+1), "--yes")
		} else {
			g.MustOperate("migrate", "cleanup", "--now", "--yes")
		}
		g.MustOperate("compact")
	}
	clients.Finish(g.Client)
	g.MustOperate("check", "--read-data")
	g.MustOperate("purge", "s3://bucket/", "--recursive", "--yes")
	// The clients' idle connections and the index's files remain.
	if after := descriptors(); after > before+30 {
		t.Errorf("it had %d files open, and has %d now that the store is empty", before, after)
	}
}

// listing describes every file under a directory.
func listing(t *testing.T, dir string) (all []string) {
	err := filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() && !strings.Contains(path, "/index/") && info.Name() != "LOCK" {
			all = append(all, fmt.Sprint(path, info.Size(), info.ModTime()))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func TestRefusedStartTouchesNothing(t *testing.T) {
	root := t.TempDir()
	disk := "disk=file://" + filepath.Join(root, "disk")
	g := newGateway(t, filepath.Join(root, "data"), "--backend", disk, "--write-to", "disk")
	g.Must(g.put("key", []byte("content")))
	if err := g.Start("--backend", disk, "--listen", "127.0.0.1:0"); err == nil || !strings.Contains(err.Error(), "another process is using it") {
		t.Errorf("a second process: %v", err)
	}
	g.expect("key", []byte("content"))
	g.MustStop()
	before := listing(t, root)
	for reason, flags := range map[string][]string{
		"no --backend names it": nil,
		"is its disk mounted?":  {"--backend", disk + "-not-mounted"},
	} {
		if err := g.Start(flags...); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}
	if after := listing(t, root); !slices.Equal(before, after) {
		t.Errorf("the files were\n%q\nand are\n%q", before, after)
	}
}

// It follows docs/operations.md.
func TestRecoveryAndBackupFromTheCommandLine(t *testing.T) {
	root := t.TempDir()
	g := newGateway(t, filepath.Join(root, "data"))
	g.Must(g.put("first", []byte("in the backup")))
	g.MustOperate("backup", filepath.Join(root, "backup"))
	g.Must(g.put("second", []byte("in the checkpoint")))
	workload.Eventually(t, "there is a checkpoint", func() bool {
		dumps, _ := filepath.Glob(filepath.Join(g.Dir, "checkpoints", "*.dump"))
		return len(dumps) > 0
	})
	g.Must(errors.Join(errOf(g.Stop()), os.RemoveAll(filepath.Join(g.Dir, "index"))))
	if err := g.Start(); err == nil || !strings.Contains(err.Error(), "gateway recover") {
		t.Fatal(err)
	}
	if out, err := g.Operate("recover", "--data", g.Dir); err != nil || !strings.Contains(out, "the whole index, with 2 versions") {
		t.Fatal(out, err)
	}
	g.Must(g.Start())
	g.expect("second", []byte("in the checkpoint"))
	g.MustOperate("check", "--read-data")

	g.Must(errors.Join(errOf(g.Stop()), os.RemoveAll(g.Dir)))
	g.Dir = filepath.Join(root, "backup")
	g.Must(g.Start())
	g.expect("first", []byte("in the backup"))
	g.MustOperate("check", "--read-data")
	_, before := os.Stat(filepath.Join(g.Dir, "BACKUP"))
	g.Must(errOf(g.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: new("only-here")})))
	if _, after := os.Stat(filepath.Join(g.Dir, "BACKUP")); before != nil || after == nil {
		t.Errorf("it should be a backup until it is changed: %v, %v", before, after)
	}
}

func TestNoSecretReachesALogOrAnError(t *testing.T) {
	const customerKey, userSecret, password = "QUJDREVGR0hJSktMTU5PUFFSU1RVVldYWVowMTIzNDU=", "secret-of-the-app", "hunter2hunter2"
	g := newGateway(t, t.TempDir(), "--log-level", "debug")
	nobody, err := pgtest.FreeAddress()
	g.Must(err)
	said := []error{
		errOf(g.Operate("user", "add", "app", "--access-key", "app", "--secret-key", userSecret)),
		errOf(g.Operate("user", "add", "other", "--access-key", "app", "--secret-key", userSecret)),
		errOf(g.Operate("index", "copy", "--to", "postgres://u:"+password+"@"+nobody+"/d")),
		errOf(g.Operate("index", "copy", "--to", "postgres://u:"+password+"%@"+nobody+"/d")),
		errOf(g.Operate("import", "s3://a-bucket", "s3://b-bucket", "--endpoint", "http://u:"+password+"@"+nobody)),
		g.Start("--backend", "cloud=s3://key:"+password+"@bucket"),
		g.Start("--index", "postgres://u:"+password+"@"+nobody+"/d", "--listen", "127.0.0.1:0"),
		errOf(proctest.Client(g.S3URL, "app", "wrong").ListBuckets(t.Context(), nil)),
		errOf(g.PutObject(t.Context(), &s3.PutObjectInput{Bucket: new(bucket), Key: new("key"), SSECustomerAlgorithm: new("AES256"), SSECustomerKey: new(customerKey), SSECustomerKeyMD5: new("AAAA")})),
	}
	link, err := s3.NewPresignClient(g.Client).PresignGetObject(t.Context(), &s3.GetObjectInput{Bucket: new(bucket), Key: new("absent")})
	g.Must(err)
	resp, err := http.Get(link.URL)
	g.Must(err)
	reply, err := io.ReadAll(resp.Body)
	g.Must(errors.Join(err, resp.Body.Close()))
	keyFile, err := os.ReadFile(filepath.Join(g.Dir, "master.key"))
	g.Must(err)
	log, err := g.Stop()
	g.Must(err)

	all := log + string(reply)
	for i, err := range said {
		if (err == nil) != (i == 0) {
			t.Errorf("call %d gave %v", i, err)
		}
		// What comes before the exit status is the test's own account of the call.
		_, text, cut := strings.Cut(fmt.Sprint(err), "exit status")
		if all += text; !cut {
			all += fmt.Sprint(err)
		}
	}
	_, signature, _ := strings.Cut(link.URL, "X-Amz-Signature=")
	masterKey := strings.Fields(strings.Split(string(keyFile), "\n")[2])[0]
	for _, secret := range []string{proctest.SecretKey, userSecret, password, customerKey, signature[:64], masterKey} {
		if strings.Contains(all, secret) || !strings.Contains(log, "absent") {
			t.Errorf("%q is in, or no request is in:\n%s", secret, all)
		}
	}
}
