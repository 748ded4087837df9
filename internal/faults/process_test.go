package faults

import (
	"bytes"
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
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/internal/pgtest"
	"s3gateway/internal/proctest"
	"s3gateway/internal/workload"
)

var kills = flag.Int("kills", 8, "how often the server is killed") //nolint:gochecknoglobals // Test flags have no other home.

const bucket = "bucket"

// gateway is the real program, at an address that it keeps over restarts.
type gateway struct {
	*proctest.Server
	*s3.Client
	t                     testing.TB
	program, dir, address string
}

func newGateway(t testing.TB, dir string, flags ...string) *gateway {
	g := &gateway{t: t, program: proctest.Build(t), dir: dir}
	var err error
	g.address, err = pgtest.FreeAddress()
	g.must(err)
	g.Client = proctest.Client("http://"+g.address, proctest.AccessKey, proctest.SecretKey)
	g.must(g.start(flags...))
	g.must(errOf(g.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: new(bucket)})))
	return g
}

func (g *gateway) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

func (g *gateway) start(flags ...string) error {
	server, err := proctest.Start(proctest.Command(g.program, proctest.RootEnv(), slices.Concat([]string{"--data", g.dir, "--listen", g.address}, flags)...))
	if err == nil {
		g.Server = server
		g.t.Cleanup(server.Kill)
	}
	return err
}

func (g *gateway) operate(args ...string) { g.t.Helper(); g.must(errOf(g.Operate(args...))) }

func (g *gateway) put(key string, content []byte) error {
	return errOf(g.PutObject(g.t.Context(), &s3.PutObjectInput{Bucket: new(bucket), Key: &key, Body: bytes.NewReader(content)}))
}

func (g *gateway) expect(key string, want []byte) {
	g.t.Helper()
	out, err := g.GetObject(g.t.Context(), &s3.GetObjectInput{Bucket: new(bucket), Key: &key})
	g.must(err)
	got, err := io.ReadAll(out.Body)
	if g.must(errors.Join(err, out.Body.Close())); !bytes.Equal(got, want) {
		g.t.Errorf("%s has %d bytes that are not the %d written", key, len(got), len(want))
	}
}

func (g *gateway) startClients(name string, keys int) *workload.Run {
	if name != bucket {
		g.must(errOf(g.CreateBucket(g.t.Context(), &s3.CreateBucketInput{Bucket: &name})))
	}
	g.must(errOf(g.PutBucketVersioning(g.t.Context(), &s3.PutBucketVersioningInput{Bucket: &name, VersioningConfiguration: &types.VersioningConfiguration{Status: "Enabled"}})))
	return workload.Start(g.t, workload.Options{Bucket: name, Clients: 8, Keys: keys, Servers: []*s3.Client{g.Client}})
}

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
			g.must(g.start("--migration-grace", "1s"))
		}
		clients.Finish(g.Client)
	}
	g.operate("compact")
	g.operate("check", "--read-data")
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
		g.operate("migrate", "start", "--to-format", fmt.Sprint(3-round%3), "--rate", "0")
		if round%2 == 0 {
			g.operate("migrate", "rollback", fmt.Sprint(round+1), "--yes")
		} else {
			g.operate("migrate", "cleanup", "--now", "--yes")
		}
		g.operate("compact")
	}
	clients.Finish(g.Client)
	g.operate("check", "--read-data")
	g.operate("purge", "s3://bucket/", "--recursive", "--yes")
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
	g.must(g.put("key", []byte("content")))
	if err := g.start("--backend", disk, "--listen", "127.0.0.1:0"); err == nil || !strings.Contains(err.Error(), "another process is using it") {
		t.Errorf("a second process: %v", err)
	}
	g.expect("key", []byte("content"))
	g.must(errOf(g.Stop()))
	before := listing(t, root)
	for reason, flags := range map[string][]string{
		"no --backend names it": nil,
		"is its disk mounted?":  {"--backend", disk + "-not-mounted"},
	} {
		if err := g.start(flags...); err == nil || !strings.Contains(err.Error(), reason) {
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
	g.must(g.put("first", []byte("in the backup")))
	g.operate("backup", filepath.Join(root, "backup"))
	g.must(g.put("second", []byte("in the checkpoint")))
	workload.Eventually(t, "there is a checkpoint", func() bool {
		dumps, _ := filepath.Glob(filepath.Join(g.dir, "checkpoints", "*.dump"))
		return len(dumps) > 0
	})
	g.must(errors.Join(errOf(g.Stop()), os.RemoveAll(filepath.Join(g.dir, "index"))))
	if err := g.start(); err == nil || !strings.Contains(err.Error(), "gateway recover") {
		t.Fatal(err)
	}
	if out, err := g.Operate("recover", "--data", g.dir); err != nil || !strings.Contains(out, "the whole index, with 2 versions") {
		t.Fatal(out, err)
	}
	g.must(g.start())
	g.expect("second", []byte("in the checkpoint"))
	g.operate("check", "--read-data")

	g.must(errors.Join(errOf(g.Stop()), os.RemoveAll(g.dir)))
	g.dir = filepath.Join(root, "backup")
	g.must(g.start())
	g.expect("first", []byte("in the backup"))
	g.operate("check", "--read-data")
	_, before := os.Stat(filepath.Join(g.dir, "BACKUP"))
	g.must(errOf(g.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: new("only-here")})))
	if _, after := os.Stat(filepath.Join(g.dir, "BACKUP")); before != nil || after == nil {
		t.Errorf("it should be a backup until it is changed: %v, %v", before, after)
	}
}

func TestNoSecretReachesALogOrAnError(t *testing.T) {
	const customerKey, userSecret, password = "QUJDREVGR0hJSktMTU5PUFFSU1RVVldYWVowMTIzNDU=", "secret-of-the-app", "hunter2hunter2"
	g := newGateway(t, t.TempDir(), "--log-level", "debug")
	nobody, err := pgtest.FreeAddress()
	g.must(err)
	said := []error{
		errOf(g.Operate("user", "add", "app", "--access-key", "app", "--secret-key", userSecret)),
		errOf(g.Operate("user", "add", "other", "--access-key", "app", "--secret-key", userSecret)),
		errOf(g.Operate("index", "copy", "--to", "postgres://u:"+password+"@"+nobody+"/d")),
		errOf(g.Operate("index", "copy", "--to", "postgres://u:"+password+"%@"+nobody+"/d")),
		errOf(g.Operate("import", "s3://a-bucket", "s3://b-bucket", "--endpoint", "http://u:"+password+"@"+nobody)),
		g.start("--backend", "cloud=s3://key:"+password+"@bucket"),
		g.start("--index", "postgres://u:"+password+"@"+nobody+"/d", "--listen", "127.0.0.1:0"),
		errOf(proctest.Client(g.S3URL, "app", "wrong").ListBuckets(t.Context(), nil)),
		errOf(g.PutObject(t.Context(), &s3.PutObjectInput{Bucket: new(bucket), Key: new("key"), SSECustomerAlgorithm: new("AES256"), SSECustomerKey: new(customerKey), SSECustomerKeyMD5: new("AAAA")})),
	}
	link, err := s3.NewPresignClient(g.Client).PresignGetObject(t.Context(), &s3.GetObjectInput{Bucket: new(bucket), Key: new("absent")})
	g.must(err)
	resp, err := http.Get(link.URL)
	g.must(err)
	reply, err := io.ReadAll(resp.Body)
	g.must(errors.Join(err, resp.Body.Close()))
	keyFile, err := os.ReadFile(filepath.Join(g.dir, "master.key"))
	g.must(err)
	log, err := g.Stop()
	g.must(err)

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
