package conformance

import (
	"context"
	"net/http"
	"strconv"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// conditionalWrite stores content that was prepared earlier, if the conditions hold.
type conditionalWrite func(ctx context.Context, ifMatch, ifNoneMatch string) error

// preparer does all that precedes the request which carries the conditions.
type preparer func(t *testing.T, b *bucket, key, content string) conditionalWrite

// conditionalWriters returns each operation that can create an object.
func conditionalWriters() map[string]preparer {
	return map[string]preparer{
		"put": func(_ *testing.T, b *bucket, key, content string) conditionalWrite {
			return func(ctx context.Context, ifMatch, ifNoneMatch string) error {
				in := b.putInput(key, content)
				in.IfMatch, in.IfNoneMatch = optional(ifMatch), optional(ifNoneMatch)
				_, err := b.PutObject(ctx, in)
				return err
			}
		},
		"copy": func(t *testing.T, b *bucket, key, content string) conditionalWrite {
			b.put(t, "source/"+content, content)
			return func(ctx context.Context, ifMatch, ifNoneMatch string) error {
				in := b.copyInput(key, b.source("source/"+content, current))
				in.IfMatch, in.IfNoneMatch = optional(ifMatch), optional(ifNoneMatch)
				_, err := b.CopyObject(ctx, in)
				return err
			}
		},
		"complete": func(t *testing.T, b *bucket, key, content string) conditionalWrite {
			u := b.newUpload(t, key)
			part := u.putPart(t, 1, content)
			return func(ctx context.Context, ifMatch, ifNoneMatch string) error {
				in := u.completeInput(part)
				in.IfMatch, in.IfNoneMatch = optional(ifMatch), optional(ifNoneMatch)
				_, err := b.CompleteMultipartUpload(ctx, in)
				return err
			}
		},
	}
}

// keyState is what a key holds before a conditional request.
type keyState int

const (
	keyAbsent keyState = iota
	keyPresent
	keyDeleted
)

// arrange brings a new key into the state. Its content, if any, is "old".
func (b *bucket) arrange(t *testing.T, key string, state keyState) {
	t.Helper()
	if state != keyAbsent {
		b.put(t, key, "old")
	}
	if state == keyDeleted {
		b.delete(t, key, current)
	}
}

func (b *bucket) wantState(t *testing.T, key string, state keyState) {
	t.Helper()
	if state == keyPresent {
		b.wantContent(t, key, "old")
	} else {
		b.wantAbsent(t, key)
	}
}

func TestConditionalWrite(t *testing.T) {
	cases := map[string]struct {
		state                keyState
		ifMatch, ifNoneMatch string
		want                 errorCode
	}{
		"create":                 {keyAbsent, "", "*", ""},
		"create over an object":  {keyPresent, "", "*", "PreconditionFailed"},
		"create after a delete":  {keyDeleted, "", "*", ""},
		"replace":                {keyPresent, etagOf("old"), "", ""},
		"replace another":        {keyPresent, etagOf("other"), "", "PreconditionFailed"},
		"replace nothing":        {keyAbsent, etagOf("old"), "", "NoSuchKey"},
		"replace after a delete": {keyDeleted, etagOf("old"), "", "NoSuchKey"},
	}
	eachTarget(t, func(t *testing.T, c *client) {
		versioned := c.newBucket(t)
		versioned.enableVersioning(t)
		for kind, b := range map[string]*bucket{"unversioned": c.newBucket(t), "versioned": versioned} {
			for operation, prepare := range conditionalWriters() {
				for name, tc := range cases {
					key := kind + "/" + operation + "/" + name
					t.Run(key, func(t *testing.T) {
						b.arrange(t, key, tc.state)
						wantOutcome(t, prepare(t, b, key, "new")(t.Context(), tc.ifMatch, tc.ifNoneMatch), tc.want)
						if tc.want == "" {
							b.wantContent(t, key, "new")
						} else {
							b.wantState(t, key, tc.state)
						}
					})
				}
			}
		}
	})
}

// race lets writers of one key compete under one condition, and checks that
// exactly one of them wins and adds a version.
func (b *bucket) race(t *testing.T, prepare preparer, key, ifMatch, ifNoneMatch string) {
	t.Helper()
	before := len(b.listVersions(t, "prefix="+key).entries)
	writes := make([]conditionalWrite, 8)
	for i := range writes {
		writes[i] = prepare(t, b, key, strconv.Itoa(i))
	}
	var winners []int
	for i, err := range concurrently(len(writes), func(i int) error { return writes[i](t.Context(), ifMatch, ifNoneMatch) }) {
		if err == nil {
			winners = append(winners, i)
		} else {
			wantError(t, err, "PreconditionFailed", "ConditionalRequestConflict")
		}
	}
	if len(winners) != 1 {
		t.Fatalf("writers %v won, want exactly one", winners)
	}
	b.wantContent(t, key, strconv.Itoa(winners[0]))
	equal(t, "number of versions", len(b.listVersions(t, "prefix="+key).entries), before+1)
}

func TestRacingConditionalWrites(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		for key, prepare := range conditionalWriters() {
			t.Run(key, func(t *testing.T) {
				b.race(t, prepare, key, "", "*")
				b.delete(t, key, current)
				b.race(t, prepare, key, "", "*")
				b.put(t, key, "old")
				b.race(t, prepare, key, etagOf("old"), "")
			})
		}
	})
}

func TestConditionIsTestedWhenTheUploadEnds(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "If-Match", "old")
		for condition, v := range map[string]string{"If-None-Match": "*", "If-Match": etagOf("old")} {
			slow := b.beginUpload(t, request{method: http.MethodPut, key: condition, body: "slow", header: headers{condition: v}})
			b.put(t, condition, "fast")
			slow.write(t, "slow")
			slow.read(t).wantError(t, "PreconditionFailed", "ConditionalRequestConflict")
			b.wantContent(t, condition, "fast")
		}
	})
}

// minio-go sends its conditions with the first request of an upload, and not with the last.
func TestConditionsOfAnUploadHoldAtItsEnd(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		start := func() *upload {
			return b.newUploadFrom(t, b.uploadInput("k"), s3.WithAPIOptions(smithyhttp.SetHeaderValue("If-None-Match", "*")))
		}
		winner, loser := start(), start()
		winner.finish(t, "first")
		_, err := b.CompleteMultipartUpload(t.Context(), loser.completeInput(loser.putPart(t, 1, "second")))
		wantError(t, err, "PreconditionFailed")
		b.wantContent(t, "k", "first")
	})
}
