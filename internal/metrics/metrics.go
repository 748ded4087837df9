// Package metrics exposes a server's numbers to Prometheus. No label holds a
// bucket, key or user, since the page needs no signature.
package metrics

import (
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is one server's registry.
type Metrics struct {
	registry *prometheus.Registry
	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	recent   recent

	mu     sync.Mutex
	series map[outcome]series
}

// New returns the metrics of a server whose state comes from sources.
func New(sources Sources) *Metrics {
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		series:   make(map[outcome]series),
		recent:   recent{now: sources.Engine.Now},
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "gateway_s3_requests_total", Help: "S3 requests that have ended.",
		}, []string{"operation", "status"}),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "gateway_s3_request_duration_seconds", Help: "Time from an S3 request's headers to the end of its reply.",
			Buckets: prometheus.ExponentialBuckets(0.0001, 2.5, 15),
		}, []string{"operation"}),
	}
	m.registry.MustRegister(m.requests, m.latency, sources,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Observe counts an S3 request.
func (m *Metrics) Observe(operation string, status int, took time.Duration) {
	s := m.seriesOf(outcome{operation, status})
	s.requests.Inc()
	s.latency.Observe(took.Seconds())
	m.recent.count(operation, status)
}

type outcome struct {
	operation string
	status    int
}

type series struct {
	requests prometheus.Counter
	latency  prometheus.Observer
}

// seriesOf remembers its answers, as finding them by their labels is a few percent of a small GET.
func (m *Metrics) seriesOf(o outcome) series {
	m.mu.Lock()
	defer m.mu.Unlock()
	s, known := m.series[o]
	if !known {
		s = series{m.requests.WithLabelValues(o.operation, strconv.Itoa(o.status)), m.latency.WithLabelValues(o.operation)}
		m.series[o] = s
	}
	return s
}

// Handler serves the metrics, and as many as it can when the index fails.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError, Registry: m.registry})
}
