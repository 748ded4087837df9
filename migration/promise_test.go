package migration_test

import (
	"testing"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

func TestEncryptionThatAClientAskedForStays(t *testing.T) {
	r := newRig(t)
	customer := engine.NewCustomerKey([32]byte{1})
	var versions []meta.Version
	for key, secrecy := range map[*engine.CustomerKey]meta.Secrecy{nil: {Encryption: meta.ServerKey}, customer: customer.Secrecy()} {
		data := enginetest.Noise(1, 300_000)
		dst := engine.Destination{Bucket: r.bucket, Key: "k", CustomerKey: key}
		v, err := r.Put(t.Context(), dst, meta.Attributes{Protection: meta.Protection{Secrecy: secrecy}}, enginetest.Payload(data))
		r.Must(err)
		versions, r.written[engine.Ref{Bucket: r.bucket, Key: "k", Version: v.ID(), CustomerKey: key}] = append(versions, v), data
	}
	for _, step := range []struct{ asked, want layout.Format }{{layout.Plain, layout.Encrypted}, {layout.Archive, layout.Archive}, {layout.Compressed, layout.Archive}} {
		r.migrate(toFormat(step.asked))
		for _, v := range versions {
			if got := meta.PlacementOf(r.BlobOf(v).Layout).Format; got != step.want {
				t.Errorf("after a migration to format %d it is in %d, want %d", step.asked, got, step.want)
			}
		}
		r.expectAllContent()
	}
}
