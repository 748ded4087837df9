package workload

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/anishathalye/porcupine"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"golang.org/x/sync/errgroup"
)

type (
	kind    string
	outcome int
	// etag stands for some content, and is empty for none.
	etag string
)

const (
	get     kind = "GET"
	put     kind = "PUT"
	replace kind = "PUT If-Match"
	create  kind = "PUT If-None-Match"
	remove  kind = "DELETE"
)

const (
	unknown outcome = iota
	done
	refused
)

type call struct {
	key          string
	kind         kind
	expects      etag
	began, ended int64
	outcome      outcome
	// etag is what was written or read, and version what a write was told that it made.
	etag    etag
	version string
}

// apply reports whether a call can happen to a key with some content, and what it leaves.
func (c *call) apply(current etag) (possible bool, next etag) {
	holds := c.kind == put || c.kind == remove || c.kind == create && current == "" || c.kind == replace && current == c.expects
	switch {
	case c.kind == get:
		return c.etag == current, current
	case c.outcome == refused:
		return !holds, current
	}
	return holds, c.etag
}

func linearizable(calls []*call) porcupine.CheckResult {
	byKey := make(map[string][]porcupine.Operation)
	for _, c := range calls {
		op := porcupine.Operation{Input: c, Call: c.began, Return: c.ended}
		if c.outcome == unknown {
			op.Return = math.MaxInt64
		}
		byKey[c.key] = append(byKey[c.key], op)
	}
	model := porcupine.Model{
		Partition: func([]porcupine.Operation) [][]porcupine.Operation { return slices.Collect(maps.Values(byKey)) },
		Init:      func() any { return etag("") },
		Step:      func(state, input, _ any) (bool, any) { return input.(*call).apply(state.(etag)) },
	}
	return porcupine.CheckOperationsTimeout(model, nil, patience)
}

// Finish stops the clients, reads every version through a server, and judges.
func (r *Run) Finish(server *s3.Client) {
	r.t.Helper()
	r.stop()
	r.clients.Wait()
	stored, markers := r.readAll(server)
	versions := make(map[string]bool)
	for _, version := range stored {
		versions[version] = true
	}
	sent, outcomes := make(map[etag]bool), make(map[outcome]int)
	for _, c := range r.calls {
		outcomes[c.outcome]++
		if c.kind != get && c.outcome != refused {
			sent[c.etag] = true
		}
		kept := c.version != "" && stored[c.etag] == c.version
		if c.kind == remove {
			kept = markers[c.version] == c.key
		}
		if c.outcome == done && c.kind != get && !kept {
			r.t.Errorf("%s of %s was acknowledged as version %s, and is lost", c.kind, c.key, c.version)
		}
		if c.kind == remove && c.outcome == done {
			delete(markers, c.version)
		}
	}
	for content, version := range stored {
		if !sent[content] {
			r.t.Errorf("version %s has content that nobody wrote, or that was refused", version)
		}
	}
	// What is stored tells which writes without an answer had no effect.
	unclaimed := slices.Collect(maps.Values(markers))
	calls := slices.DeleteFunc(r.calls, func(c *call) bool {
		if c.kind == remove {
			return c.outcome == unknown && !slices.Contains(unclaimed, c.key)
		}
		return c.outcome == unknown && stored[c.etag] == ""
	})
	if verdict := linearizable(calls); verdict != porcupine.Ok {
		r.t.Errorf("the history of %d calls is not shown to be linearizable: %s", len(calls), verdict)
	}
	r.t.Logf("%d calls done, %d refused and %d without an answer; %d versions read back", outcomes[done], outcomes[refused], outcomes[unknown], len(versions))
}

// readAll returns the id of the version with each content, and the key of each delete marker.
func (r *Run) readAll(server *s3.Client) (stored map[etag]string, markers map[string]string) {
	r.t.Helper()
	ctx := context.Background()
	stored, markers = make(map[etag]string), make(map[string]string)
	var readers errgroup.Group
	readers.SetLimit(8)
	for pages := s3.NewListObjectVersionsPaginator(server, &s3.ListObjectVersionsInput{Bucket: &r.opts.Bucket}); pages.HasMorePages(); {
		page, err := pages.NextPage(ctx)
		if err != nil {
			r.t.Fatal(err)
		}
		for _, m := range page.DeleteMarkers {
			markers[aws.ToString(m.VersionId)] = aws.ToString(m.Key)
		}
		for _, v := range page.Versions {
			listed := etag(aws.ToString(v.ETag))
			if stored[listed] != "" {
				r.t.Errorf("one write made two versions of %s", *v.Key)
			}
			stored[listed] = aws.ToString(v.VersionId)
			readers.Go(func() error {
				got, err := r.read(ctx, server, *v.Key, v.VersionId)
				if err == nil && got != listed {
					r.t.Errorf("version %s of %s has other bytes than were written", *v.VersionId, *v.Key)
				}
				return err
			})
		}
	}
	if err := readers.Wait(); err != nil {
		r.t.Error(err)
	}
	return stored, markers
}
