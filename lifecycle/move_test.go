package lifecycle_test

import (
	"testing"
	"testing/synctest"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

func TestOnlyBackgroundTransitionsHaveARate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cold := meta.Placement{Format: layout.Plain, Backend: "second"}
		r := newRig(t, meta.Unversioned, func(o *engine.Options) {
			o.Classes = map[meta.StorageClass]meta.Placement{meta.Glacier: cold}
		})
		r.setRules(`"Transitions": [{"Days": 0, "StorageClass": "GLACIER"}]`)
		timed := func(key meta.Key, move func()) time.Duration {
			r.Write(r.bucket, key, make([]byte, 10<<20))
			r.Clock.Advance(day)
			began := time.Now()
			move()
			took := time.Since(began).Round(10 * time.Millisecond)
			v, _, err := r.ReadAll(engine.Ref{Bucket: r.bucket, Key: key})
			r.Must(err)
			equal(t, "placement", meta.PlacementOf(r.BlobOf(v).Layout), cold)
			return took
		}
		// A fifth of a second's worth, of which the first tenth is free.
		equal(t, "in the background", timed("slow", func() { r.pass(0) }), 100*time.Millisecond)
		equal(t, "on request", timed("fast", func() {
			_, err := r.service.Run(t.Context(), engine.Path{})
			r.Must(err)
		}), 0)
	})
}
