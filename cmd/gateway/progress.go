package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"s3gateway/internal/admin"
	serverprogress "s3gateway/internal/progress"
)

const (
	firstPoll   = 10 * time.Millisecond
	slowestPoll = 250 * time.Millisecond
)

// progress is how far a long command is.
type progress struct {
	done, total int64
	// note is shown after the bar.
	note string
	over bool
}

// await polls until the work is over, with a bar if standard error is a terminal.
func (o *operator) await(label string, poll func() (progress, error)) error {
	update, finish := o.newBar(label)
	defer finish()
	for wait := firstPoll; ; wait = min(wait*5/4, slowestPoll) {
		p, err := poll()
		if err == nil {
			if update(p); p.over {
				return nil
			}
			select {
			case <-time.After(wait):
				continue
			case <-o.cmd.Context().Done():
			}
		}
		if o.cmd.Context().Err() != nil {
			return fmt.Errorf("stopped watching: %s goes on in the server", label)
		}
		return fmt.Errorf("lost sight of %s, which goes on whenever the server runs: %w", label, err)
	}
}

func (o *operator) newBar(label string) (update func(progress), finish func()) {
	if !isTerminal(o.cmd.ErrOrStderr()) {
		return func(progress) {}, func() {}
	}
	var note atomic.Pointer[string]
	note.Store(new(string))
	bars := mpb.New(mpb.WithOutput(o.cmd.ErrOrStderr()), mpb.WithWidth(30))
	bar := bars.AddBar(0,
		mpb.PrependDecorators(decor.Name(label+" "), decor.Percentage(decor.WC{W: 5})),
		mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return *note.Load() })))
	update = func(p progress) {
		note.Store(new(printable(p.note)))
		bar.SetTotal(max(p.total, 1), false)
		bar.SetCurrent(min(p.done, p.total))
	}
	return update, func() {
		bar.Abort(true)
		bars.Wait()
	}
}

// postSlowly is post for a call that takes long. A terminal shows meanwhile how far the server
// says it is, and for how long it has run.
func postSlowly[Out, In any](o *operator, label, path string, in In) (Out, error) {
	if !isTerminal(o.cmd.ErrOrStderr()) {
		return post[Out](o, path, in)
	}
	// A client serves one call at a time.
	watcher, caller := *o.client, *o.client
	caller.ProgressID = rand.Text()
	ctx, stop := context.WithCancel(o.cmd.Context())
	var watching sync.WaitGroup
	watching.Go(func() { o.watchCall(ctx, &watcher, label, caller.ProgressID) })
	defer watching.Wait()
	defer stop()
	return admin.Post[Out](o.cmd.Context(), &caller, path, in)
}

// watchCall draws a bar until ctx ends.
func (o *operator) watchCall(ctx context.Context, client *admin.Client, label, id string) {
	update, finish := o.newBar(label)
	defer finish()
	began := time.Now()
	for {
		// The bar is a courtesy, and the call itself reports what goes wrong.
		report, _ := admin.Get[serverprogress.Report](ctx, client, "/progress", url.Values{"id": {id}})
		update(callProgress(report, time.Since(began)))
		select {
		case <-ctx.Done():
			return
		case <-time.After(slowestPoll):
		}
	}
}

func callProgress(report serverprogress.Report, elapsed time.Duration) progress {
	note := elapsed.Truncate(time.Second).String()
	if report.Phase != "" {
		note = report.Phase + ": " + count(report.Done) + " of " + count(report.Total) + ", " + note
	}
	return progress{done: report.Done, total: report.Total, note: note}
}

// reportRetry shows the error of a step that the server repeats for ever, when it first appears.
func (o *operator) reportRetry(before, now string) {
	if before == "" && now != "" {
		fmt.Fprintln(o.cmd.ErrOrStderr(), "\nThe server keeps trying after:", printable(now))
	}
}
