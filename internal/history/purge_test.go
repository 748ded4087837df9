package history_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

func TestPurge(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	secret := enginetest.Noise(1, 4096)
	r.put("k", string(secret), "newer")
	r.put("k2", "neighbour")
	r.put("k-held", "old")
	r.publish("k-")
	must(r.CreateUpload(ctx, r.bucket, "k", meta.Upload{}))(r)
	same := engine.CopyOptions{Attributes: func(a meta.Attributes) meta.Attributes { return a }}
	must(r.Copy(ctx, engine.Destination{Bucket: r.bucket, Key: "copy"}, engine.Source{Ref: engine.Ref{Bucket: r.bucket, Key: "k"}}, same))(r)

	must(r.service.Purge(ctx, history.PurgeRequest{Keys: history.Keys{Name: name("k")}, DryRun: true}))(r)
	equal(t, "in the packs after a dry run", r.inPacks(secret[:64]), true)
	purged := must(r.service.Purge(ctx, history.PurgeRequest{Keys: history.Keys{Name: name("k")}}))(r)
	equal(t, "outcome", fmt.Sprint(purged.Versions.Count, purged.Shared), "2 [k]")
	equal(t, "in the packs", r.inPacks(secret[:64]), false)
	equal(t, "trail", r.trail("k"), "")
	equal(t, "uploads", len(must(r.ListUploads(ctx, r.bucket, meta.ListOptions{Limit: 9}))(r).Entries), 0)
	r.expect(meta.View{}, "copy:newer k-held:old k2:neighbour")

	purged = must(r.service.Purge(ctx, history.PurgeRequest{Keys: history.Keys{Name: name("k"), Recursive: true}}))(r)
	equal(t, "obstacles", fmt.Sprint(purged.Obstacles), "[{k-held the version is held by snapshot 1}]")
	equal(t, "trail of the kept key", r.trail("k-held"), "create:1")
	r.expect(meta.View{}, "copy:newer k-held:old")
}

func TestPurgeSucceedsOnlyOnceThePackIsGone(t *testing.T) {
	r := newRig(t)
	r.service.Patience = 0
	r.put("secret", "erase me")
	r.put("neighbour", "")
	reading := must(r.Open(t.Context(), engine.Ref{Bucket: r.bucket, Key: "neighbour"}, engine.Needs{Content: true}))(r)
	req := history.PurgeRequest{Keys: history.Keys{Name: name("secret")}}
	for range 2 {
		refused(r.service.Purge(t.Context(), req))(r, "purge again")
	}
	reading.Close()
	must(r.service.Purge(t.Context(), req))(r)
	equal(t, "in the packs", r.inPacks([]byte("erase me")), false)
}

func (r *rig) inPacks(content []byte) bool {
	return slices.ContainsFunc(r.PackFiles(), func(file string) bool { return bytes.Contains(must(durable.ReadFile(r.Disk, file))(r), content) })
}
