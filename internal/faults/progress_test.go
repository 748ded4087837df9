package faults

import (
	"context"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/progress"
)

func TestLongCommandsReportTheirProgress(t *testing.T) {
	w := newWorld(t)
	expect := func(want progress.Report, command func(context.Context) error) {
		t.Helper()
		var calls progress.Registry
		ctx, end := calls.Watch(t.Context(), "call")
		defer end()
		if w.Must(command(ctx)); calls.Report("call") != want {
			t.Errorf("the last report is %+v, want %+v", calls.Report("call"), want)
		}
	}
	expect(progress.Report{Phase: "reading versions", Done: 3, Total: 3}, func(ctx context.Context) error {
		return errOf(w.Check(ctx, engine.CheckOptions{ReadData: true}))
	})
	w.Must(w.rule(`"Transitions": [{"Days": 1, "StorageClass": "GLACIER"}]`))
	w.Write(w.versioned, "cold", make([]byte, 200<<10))
	w.Clock.Advance(72 * time.Hour)
	expect(progress.Report{Phase: "moving versions", Done: 1, Total: 1}, func(ctx context.Context) error {
		return errOf(w.cleaners().Run(ctx, engine.Path{}))
	})
	expect(progress.Report{Phase: "rewriting packs", Done: 1, Total: 1}, func(ctx context.Context) error { return errOf(w.Compact(ctx)) })
}
