package metrics

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/usage"
	"s3gateway/migration"
)

// Sources is a prometheus.Collector that reads the store's counters at each scrape.
type Sources struct {
	Engine     *engine.Engine
	Migrations *migration.Service
	Jobs       *jobs.Runner
}

// Describe sends nothing, which makes this an unchecked collector: the set of
// migrations is not known in advance.
func (Sources) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (s Sources) Collect(out chan<- prometheus.Metric) {
	ctx := context.Background()
	s.collectJobs(out)
	if err := errors.Join(s.collectUsage(ctx, out), s.collectMigrations(ctx, out)); err != nil {
		out <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
	}
}

type sink chan<- prometheus.Metric

// put sends a counter if the name ends in _total, and otherwise a gauge.
func (out sink) put(name, help string, value int64, labels prometheus.Labels) {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	out <- prometheus.MustNewConstMetric(prometheus.NewDesc("gateway_"+name, help, nil, labels), kind, float64(value))
}

func (s Sources) collectJobs(out sink) {
	for _, job := range s.Jobs.Statuses() {
		labels := prometheus.Labels{"name": string(job.Name)}
		out.put("job_failures_total", "Steps of a background job that failed.", job.Failures, labels)
		out.put("job_last_success_timestamp_seconds", "When a step of a background job last succeeded, or 0.", max(0, job.LastSuccess.Unix()), labels)
	}
}

func (s Sources) collectUsage(ctx context.Context, out sink) error {
	u, err := usage.Measure(ctx, s.Engine, engine.Path{}, 0)
	if err != nil {
		return err
	}
	for kind, bytes := range map[string]int64{"current": u.CurrentBytes, "noncurrent": u.NoncurrentBytes, "upload": u.UploadBytes} {
		out.put("content_bytes", "Content as clients see it.", bytes, prometheus.Labels{"kind": kind})
	}
	out.put("migration_versions", "Migration versions that await cleanup.", u.MigrationVersions, nil)
	out.put("migration_versions_bytes", "Stored bytes of the migration versions that await cleanup.", u.MigrationBytes, nil)
	for format, blobs := range u.Formats {
		out.put("blobs", "Blobs by storage format.", blobs, prometheus.Labels{"format": strconv.Itoa(int(format))})
	}
	for _, b := range u.Backends {
		labels := prometheus.Labels{"backend": string(b.Name)}
		out.put("backend_stored_bytes", "Bytes in a back end's packs.", b.StoredBytes, labels)
		out.put("backend_reclaimable_bytes", "Dead bytes in a back end's packs.", b.ReclaimableBytes, labels)
		if b.FreeBytes != nil {
			out.put("backend_free_bytes", "Space left on a back end.", *b.FreeBytes, labels)
		}
	}
	return nil
}

func (s Sources) collectMigrations(ctx context.Context, out sink) error {
	all, err := s.Migrations.List(ctx)
	for _, m := range all {
		id := m.ID.String()
		labels := prometheus.Labels{"migration": id}
		out.put("migration_state", "1 for the state that a migration is in.", 1, prometheus.Labels{"migration": id, "state": string(m.State)})
		out.put("migration_planned_blobs", "Blobs that a migration has to rewrite.", m.Total.Count, labels)
		out.put("migration_planned_bytes", "Content that a migration has to rewrite.", m.Total.Bytes, labels)
		out.put("migration_migrated_blobs", "Blobs that a migration has swapped.", m.Migrated.Count, labels)
		out.put("migration_migrated_bytes", "Content that a migration has swapped.", m.Migrated.Bytes, labels)
		for step, n := range map[string]int64{"copy": m.Failed.Copy, "rollback": m.Failed.Rollback, "cleanup": m.Failed.Cleanup} {
			out.put("migration_failures", "Blobs that a step of a migration had to leave alone.", n, prometheus.Labels{"migration": id, "step": step})
		}
	}
	return err
}
