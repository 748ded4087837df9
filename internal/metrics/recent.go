package metrics

import (
	"net/http"
	"strings"
	"sync"
	"time"
)

const recentMinutes = 60

// Minute counts the S3 requests that ended in one minute. Each is in one count.
type Minute struct {
	Start         time.Time
	Reads, Writes int64
	// Refused were answered 4xx, and Failed 5xx.
	Refused, Failed int64
}

// Total returns the number of requests.
func (m Minute) Total() int64 { return m.Reads + m.Writes + m.Refused + m.Failed }

// recent keeps the last hour, for those who have no Prometheus to remember it.
type recent struct {
	now     func() time.Time
	mu      sync.Mutex
	minutes [recentMinutes]Minute
}

// slot returns the counts of t's minute. The caller holds the lock.
func (r *recent) slot(t time.Time) *Minute {
	start := t.Truncate(time.Minute)
	m := &r.minutes[uint64(start.Unix()/60)%recentMinutes]
	if !m.Start.Equal(start) {
		*m = Minute{Start: start}
	}
	return m
}

func (r *recent) count(operation string, status int) {
	now := r.now()
	r.mu.Lock()
	defer r.mu.Unlock()
	switch m := r.slot(now); {
	case status >= http.StatusInternalServerError:
		m.Failed++
	case status >= http.StatusBadRequest:
		m.Refused++
	case strings.HasPrefix(operation, "Get"), strings.HasPrefix(operation, "Head"), strings.HasPrefix(operation, "List"):
		m.Reads++
	default:
		m.Writes++
	}
}

// Recent returns the last 60 minutes, oldest first. The last is still running.
func (m *Metrics) Recent() []Minute {
	r, all := &m.recent, make([]Minute, recentMinutes)
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now()
	for i := range all {
		all[i] = *r.slot(now.Add(time.Duration(i+1-recentMinutes) * time.Minute))
	}
	return all
}
