package progress_test

import (
	"testing"

	"s3gateway/internal/progress"
)

func TestCallIsReportedWhileItRuns(t *testing.T) {
	var calls progress.Registry
	progress.Begin(t.Context(), "unwatched", 1)
	ctx, end := calls.Watch(t.Context(), "mine")
	progress.Begin(ctx, "packs", 2)
	progress.Advance(ctx, 3)
	if got := calls.Report("mine"); got != (progress.Report{Phase: "packs", Done: 3, Total: 3}) || calls.Report("other") != (progress.Report{}) {
		t.Errorf("got %+v", got)
	}
	end()
	if got := calls.Report("mine"); got != (progress.Report{}) || progress.Watched(t.Context()) {
		t.Errorf("after its end: %+v", got)
	}
}
