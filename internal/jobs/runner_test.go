package jobs

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestStepsWaitsAndBackoff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type outcome struct {
			more bool
			err  error
		}
		broken := errors.New("broken")
		script := []outcome{{more: true}, {}, {err: broken}, {more: true, err: broken}, {err: broken}, {}, {err: broken}}
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		start := time.Now()
		var calls []time.Duration
		r := NewRunner(time.Now, slog.New(slog.DiscardHandler), Job{Name: "job", Idle: time.Second, Step: func(ctx context.Context) (bool, error) {
			if calls = append(calls, time.Since(start)/time.Second); len(calls) > len(script) {
				stop()
				return false, ctx.Err()
			}
			return script[len(calls)-1].more, script[len(calls)-1].err
		}})
		r.Run(ctx)

		if want := []time.Duration{0, 0, 1, 2, 4, 8, 9, 10}; !slices.Equal(calls, want) {
			t.Errorf("steps at seconds %d, want %d", calls, want)
		}
		got := r.Statuses()[0]
		if got.Failures != 4 || got.LastError != "broken" || got.LastSuccess.Sub(start) != 8*time.Second {
			t.Errorf("status %+v", got)
		}
	})
}
