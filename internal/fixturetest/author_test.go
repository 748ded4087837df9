package fixturetest

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/auth"
	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/internal/sigv4"
)

const (
	firstMasterKey  = "test master key 1, not a secret."
	secondMasterKey = "test master key 2, not a secret."
	customerKey     = "test customer key, not a secret."
)

// author writes a fixture, on a disk in memory so that no path of this machine gets in.
type author struct {
	*gateway
	disk  vfs.FS
	clock *enginetest.Clock
	// written has the digest of what was sent for a version, by the target that reads it.
	written map[string]string
	// questions are asked at the end, besides what the survey finds by itself.
	questions []question
	// base is the target of a version that a delta is based on.
	base string
	want expectations
}

func newAuthor(t *testing.T) *author {
	a := &author{disk: newDisk(t), clock: new(enginetest.Clock), written: make(map[string]string)}
	opts := storeOptions(a.disk, "", a.clock)
	// The schedule has a record only once these options have changed.
	opts.SuspendTiers = true
	a.gateway = openGateway(t, opts, a.clock.Now)
	return a
}

// newDisk has keys in place, or the server would make up ones that look real.
func newDisk(t *testing.T) vfs.FS {
	disk := vfs.NewMem()
	root, err := json.Marshal(auth.Key{Access: sigv4.AccessKey(rootKey), Secret: sigv4.Secret(rootKey.secret())})
	master := "# Test keys: decode them to see.\n" + base64.StdEncoding.EncodeToString([]byte(firstMasterKey)) + "\n"
	must(t, errors.Join(err, durable.MkdirAll(disk, dataDir),
		durable.WriteFile(disk, path.Join(dataDir, auth.RootKeyFile), root),
		durable.WriteFile(disk, path.Join(dataDir, engine.MasterKeyName), []byte(master))))
	return disk
}

func (a *author) restart(format layout.Format) {
	a.close()
	opts := storeOptions(a.disk, "", a.clock)
	opts.Format = format
	a.gateway = openGateway(a.t, opts, a.clock.Now)
}

// change sends a request at a time of its own, so that no two times can be mixed up unseen.
func (a *author) change(r request) response {
	a.t.Helper()
	a.clock.Advance(time.Second + 7*time.Millisecond)
	return a.do(r)
}

// store writes an object, and returns the target that reads this version.
func (a *author) store(r request) string {
	a.t.Helper()
	version := r.Target + "?versionId=" + cmp.Or(a.change(r).header.Get("X-Amz-Version-Id"), "null")
	a.written[version] = digest(r.Body)
	return version
}

func (a *author) setVersioning(bucket, status string) {
	a.change(put(bucket+"?versioning", "<VersioningConfiguration><Status>"+status+"</Status></VersioningConfiguration>", nil))
}

func (a *author) newVersionedBucket(bucket string) {
	a.change(put(bucket, "", nil))
	a.setVersioning(bucket, "Enabled")
}

// rotateMasterKey has the server draw a key that is plainly for tests.
func (a *author) rotateMasterKey() {
	random := rand.Reader
	rand.Reader = io.MultiReader(strings.NewReader(secondMasterKey), random)
	defer func() { rand.Reader = random }()
	a.change(post(api+"/master-key/rotate", ""))
	ring, err := durable.ReadFile(a.disk, path.Join(dataDir, engine.MasterKeyName))
	must(a.t, err)
	if !strings.Contains(string(ring), base64.StdEncoding.EncodeToString([]byte(secondMasterKey))) {
		a.t.Fatal("the new master key is not the test key")
	}
}

func customerHeaders(key string) headers {
	const prefix = "X-Amz-Server-Side-Encryption-Customer-"
	return headers{prefix + "Algorithm": "AES256", prefix + "Key": base64.StdEncoding.EncodeToString([]byte(key)), prefix + "Key-Md5": base64MD5(key)}
}
