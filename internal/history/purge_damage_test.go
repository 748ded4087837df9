package history_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

func (r *rig) purge(key meta.Key) (history.Purged, error) {
	return r.service.Purge(r.t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name(key)}})
}

func (r *rig) packFile(pack layout.Pack) string {
	for _, file := range r.PackFiles() {
		if strings.Contains(file, pack.ID.String()) {
			return file
		}
	}
	r.t.Fatalf("pack %v is not on the disk", pack)
	return ""
}

// rewritePack changes the bytes of a pack's file.
func (r *rig) rewritePack(pack layout.Pack, change func([]byte) []byte) {
	file := r.packFile(pack)
	r.Stop()
	content := change(must(durable.ReadFile(r.Disk, file))(r))
	f := must(r.Disk.Create(file, ""))(r)
	must(f.Write(content))(r)
	r.Must(errors.Join(f.Sync(), f.Close()))
	r.Must(r.Start())
	r.attach()
}

func TestADamagedBaseFailsNoOtherPurge(t *testing.T) {
	r := newRig(t)
	r.Damaged = true
	editions := r.edit(2, 100_000)
	held := editions[0]
	r.background()
	r.put("secret", "erase me")
	r.Corrupt(r.layoutOf(editions[1]).Segments[0])
	r.Must(r.Remove(r.bucket, "k", editions[1].ref.Version))
	r.publish("k")

	for range 2 {
		purged := must(r.purge("secret"))(r)
		equal(t, "in the packs", r.inPacks([]byte("erase me")), false)
		equal(t, "the damage is named", strings.Contains(fmt.Sprint(purged.Warnings), string(held.ref.Version)), true)
	}
	equal(t, "the held version is still a delta", r.layoutOf(held).Base != 0, true)
}

func TestAPurgeFailsWhileDamageKeepsItsContent(t *testing.T) {
	for _, removedEarlier := range []bool{false, true} {
		r := newRig(t)
		editions := r.edit(2, 100_000)
		r.background()
		copied := r.copyTo("other", editions[0])
		r.Corrupt(r.layoutOf(editions[1]).Segments[0])
		if removedEarlier {
			r.Must(r.Remove(r.bucket, "k", editions[1].ref.Version))
		}
		for range 2 {
			refused(r.purge("k"))(r, fmt.Sprintf(`content of "k" is still stored: version %s of s3://b/other`, copied.ref.Version))
			r.Restart()
			r.attach()
		}
		refused(r.service.Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name("k"), Recursive: true}}))(r, "still stored")
		must(r.purge("unrelated"))(r)

		r.Must(r.Remove(r.bucket, "other", copied.ref.Version))
		must(r.purge("k"))(r)
		equal(t, "in the packs", r.inPacks(enginetest.Noise(3, 100)), false)
		noted := must(engine.View(t.Context(), r.Engine, func(index meta.Reader) ([]struct{}, error) {
			return meta.GetStoreSetting[[]struct{}](index, meta.PurgedBasesSetting)
		}))(r)
		equal(t, "notes that name the key", len(noted), 0)
	}
}

func TestADamagedNeighbourIsMovedAsItIs(t *testing.T) {
	for what, at := range map[string]int64{"its header": 0, "its content": 200} {
		r := newRig(t)
		r.put("secret", "erase me")
		neighbour := r.write("neighbour", enginetest.Noise(1, 1000))[0]
		healthy := r.write("healthy", enginetest.Noise(2, 1000))[0]
		flip := func() {
			segment := r.layoutOf(neighbour).Segments[0]
			r.rewritePack(segment.Pack, func(content []byte) []byte { content[segment.Offset+at] ^= 1; return content })
		}
		flip()
		must(r.purge("secret"))(r)
		equal(t, what+": in the packs", r.inPacks([]byte("erase me")), false)
		// Undoing the damage in the new place shows that nothing else was lost.
		flip()
		r.shape([]edition{neighbour, healthy})
	}
}

func TestAMissingPackHasNothingToErase(t *testing.T) {
	r := newRig(t)
	r.Damaged = true
	r.put("removed", "x")
	pack := r.layoutOf(r.write("neighbour", []byte("lost"))[0]).Segments[0].Pack
	r.Must(r.Remove(r.bucket, "removed", r.put("removed", "y").ID()))
	r.Restart()
	r.attach()
	r.Must(r.Disk.Remove(r.packFile(pack)))
	r.put("secret", "erase me")
	must(r.purge("secret"))(r)
	equal(t, "in the packs", r.inPacks([]byte("erase me")), false)
}

func TestAPackThatIsCutShortFailsThePurgeByName(t *testing.T) {
	r := newRig(t)
	r.put("secret", "erase me")
	neighbour := r.write("neighbour", enginetest.Noise(1, 1000))[0]
	r.rewritePack(r.layoutOf(neighbour).Segments[0].Pack, func(content []byte) []byte { return content[:len(content)-10] })
	refused(r.purge("secret"))(r, "s3://b/neighbour cannot be moved")
	must(r.purge("neighbour"))(r)
	equal(t, "in the packs", r.inPacks([]byte("erase me")), false)
}

func TestPurgeWaitsForBytesThatWereNeverCommitted(t *testing.T) {
	r := newRig(t)
	r.service.Patience = 0
	r.put("neighbour", "")
	// The write loses a race after its bytes are in the pack.
	body := io.MultiReader(bytes.NewReader([]byte("erase me")), onRead(func() { r.put("secret", "") }))
	dst := engine.Destination{Bucket: r.bucket, Key: "secret", Conditions: engine.Conditions{NoneMatch: []meta.ETag{"*"}}}
	if _, err := r.Put(t.Context(), dst, meta.Attributes{}, engine.Payload{Body: body, Size: 8}); err == nil {
		t.Fatal("the write won")
	}
	equal(t, "written", r.inPacks([]byte("erase me")), true)
	reading := must(r.Open(t.Context(), engine.Ref{Bucket: r.bucket, Key: "neighbour"}, engine.Needs{Content: true}))(r)
	refused(struct{}{}, r.Expunge(t.Context(), 0))(r, "purge again")
	reading.Close()
	must(r.purge("secret"))(r)
	equal(t, "in the packs", r.inPacks([]byte("erase me")), false)
}

// onRead is an empty reader that calls a function.
type onRead func()

func (f onRead) Read([]byte) (int, error) {
	f()
	return 0, io.EOF
}

func TestPurgeFailsForPacksOnABackEndThatIsLeftOut(t *testing.T) {
	r := newRig(t)
	r.Options.WriteTo = "second"
	r.Restart()
	r.Must(r.Remove(r.bucket, "secret", r.put("secret", "erase me").ID()))
	r.Options.WriteTo, r.Directories = "", nil
	r.Restart()
	r.attach()
	refused(r.purge("secret"))(r, `back end "second"`)
	r.Directories = []layout.BackendName{"second"}
	r.Restart()
	r.attach()
	must(r.purge("secret"))(r)
	equal(t, "in the packs", r.inPacks([]byte("erase me")), false)
}

func TestADryRunNamesKeysAndWritesNothing(t *testing.T) {
	r := newRig(t)
	for _, key := range []meta.Key{"users/4/a", "users/42/a", "users/42/b", "users/4.txt", "users/5/a"} {
		r.put(key, "x")
	}
	must(r.CreateUpload(t.Context(), r.bucket, "users/43/big", meta.Upload{}))(r)
	plan := func(key meta.Key, recursive bool) history.Purged {
		touched := r.watchDisk()
		p := must(r.service.Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name(key), Recursive: recursive}, DryRun: true}))(r)
		equal(t, "writes", touched(), 0)
		return p
	}
	p := plan("users/4", true)
	equal(t, "keys", fmt.Sprint(p.KeyCount, p.Uploads, p.Named), "5 1 [users/4.txt users/4/a users/42/a users/42/b users/43/big]")
	equal(t, "warning", fmt.Sprint(p.Warnings), `[the prefix "users/4" also takes "users/4.txt", "users/42/", "users/43/"; "users/4/" would take only that folder]`)
	p = plan("users/4/", true)
	equal(t, "a folder", fmt.Sprint(p.Named, p.Warnings), "[users/4/a] []")
	p = plan("users/4/", false)
	equal(t, "a folder as a key", p.KeyCount == 0 && strings.Contains(fmt.Sprint(p.Warnings), "--recursive"), true)
}
