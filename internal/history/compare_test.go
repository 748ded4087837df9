package history_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

func TestComparisonThatCannotReadFailsRatherThanGuesses(t *testing.T) {
	s := enginetest.New(t)
	s.Damaged = true
	bucket := s.NewBucket("b", meta.VersioningEnabled)
	s.Write(bucket, "changed", []byte("before"))
	s.Write(bucket, "same", enginetest.Noise(1, 1000))
	_, err := s.Publish(t.Context(), bucket, "", "")
	s.Must(err)
	s.Write(bucket, "changed", []byte("after"))
	again := s.Write(bucket, "same", enginetest.Noise(1, 1000))

	compare := func() (history.Comparison, error) {
		return history.New(s.Engine).Compare(t.Context(), history.CompareRequest{Path: engine.Path{Bucket: "b"}, From: 1})
	}
	if c, err := compare(); err != nil || !slices.Equal(c.Changed, []meta.Key{"changed"}) {
		t.Errorf("%+v, %v", c, err)
	}
	s.Corrupt(s.BlobOf(again).Layout.Segments[0])
	if c, err := compare(); !engine.IsDamage(err) {
		t.Errorf("with damage: %+v, %v", c, err)
	}
}

func TestIndexRefusesEveryUseFromWithinAView(t *testing.T) {
	s, ctx := enginetest.New(t), context.Background()
	index := s.Index()
	for name, nested := range map[string]func() error{
		"view":     func() error { return index.View(ctx, func(meta.Reader) error { return nil }) },
		"update":   func() error { return index.Update(ctx, func(*meta.Tx) error { return nil }) },
		"sequence": func() error { _, err := index.NextSeq(ctx); return err },
		"bucket":   func() error { _, err := s.Bucket(ctx, "none"); return err },
	} {
		if err := nested(); err != nil && !errors.Is(err, engine.ErrNoSuchBucket) {
			t.Errorf("%s alone: %v", name, err)
		}
		if err := index.View(ctx, func(meta.Reader) error { return nested() }); err == nil || !strings.Contains(err.Error(), "within a view") {
			t.Errorf("%s within a view: %v", name, err)
		}
	}
}
