package metrics

import (
	"testing"
	"time"

	"s3gateway/internal/engine/enginetest"
)

func TestRecentKeepsAnHourByTheMinute(t *testing.T) {
	s := enginetest.New(t)
	m, began := New(Sources{Engine: s.Engine}), s.Now()
	m.Observe("GetObject", 200, 0)
	m.Observe("ListObjectsV2", 200, 0)
	m.Observe("PutObject", 200, 0)
	m.Observe("GetObject", 404, 0)
	m.Observe("PutObject", 503, 0)

	s.Clock.Advance(59 * time.Minute)
	if got, want := m.Recent()[0], (Minute{began, 2, 1, 1, 1}); got != want {
		t.Errorf("the oldest minute is %+v, want %+v", got, want)
	}
	// This minute takes the first one's slot.
	s.Clock.Advance(time.Minute)
	m.Observe("DeleteObject", 204, 0)
	var total int64
	for _, minute := range m.Recent() {
		total += minute.Total()
	}
	if got, want := m.Recent()[59], (Minute{Start: s.Now(), Writes: 1}); got != want || total != 1 {
		t.Errorf("the newest minute is %+v of %d requests in all, want only %+v", got, total, want)
	}
}
