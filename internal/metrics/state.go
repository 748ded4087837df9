package metrics

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/retention"
	"s3gateway/internal/usage"
	"s3gateway/lifecycle"
	"s3gateway/migration"
)

// Sources is a prometheus.Collector that reads the store's counters at each scrape.
type Sources struct {
	Engine     *engine.Engine
	Migrations *migration.Service
	Lifecycle  *lifecycle.Service
	Jobs       *jobs.Runner
}

// Describe sends nothing, which makes this an unchecked collector: the set of
// migrations is not known in advance.
func (Sources) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (s Sources) Collect(out chan<- prometheus.Metric) {
	ctx := context.Background()
	s.collectJobs(out)
	if err := errors.Join(s.collectUsage(ctx, out), s.collectMigrations(ctx, out), s.collectLifecycle(ctx, out), s.collectScrub(ctx, out)); err != nil {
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
	for _, tier := range u.Tiers {
		for kind, n := range map[string]int64{"current": tier.CurrentVersions, "noncurrent": tier.NoncurrentVersions, "delete-marker": tier.DeleteMarkers} {
			out.put("tier_versions", "Versions by the tier of their key.", n, prometheus.Labels{"tier": string(tier.Name), "kind": kind})
		}
	}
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

func (s Sources) collectLifecycle(ctx context.Context, out sink) error {
	status, err := s.Lifecycle.Status(ctx, engine.Path{})
	if err != nil {
		return err
	}
	out.put("lifecycle_lag_seconds", "How long the oldest due work has waited.", int64(status.LagSeconds), nil)
	out.put("lifecycle_overdue", "Keys and uploads that are due, up to 10000.", int64(status.Overdue), nil)
	out.put("lifecycle_moving", "Versions whose bytes have yet to follow their class, up to 10000.", int64(status.Moving), nil)
	done := status.Done
	for action, n := range map[retention.Action]int64{
		retention.Remove: done.Removed.Count + done.RemovedMarkers, retention.Cover: done.MarkedDeleted.Count,
		retention.Move: done.Transitioned.Count, retention.Abort: done.Aborted.Count,
	} {
		out.put("lifecycle_actions_total", "Actions that the cleaners took.", n, prometheus.Labels{"action": string(action)})
	}
	out.put("audit_keys_over_cap", "Keys that the last audit found over their tier's limit.", status.Audit.OverCap, nil)
	out.put("audit_unmended_problems", "Problems that the last audit could not mend.", int64(status.Audit.Unmended), nil)
	return nil
}

func (s Sources) collectScrub(ctx context.Context, out sink) error {
	scrub, err := engine.View(ctx, s.Engine, engine.ReadScrub)
	if err == nil {
		out.put("scrub_damaged_versions", "Versions that the scrub could neither read nor repair.", scrub.Damaged, nil)
		out.put("scrub_finished_timestamp_seconds", "When the scrub last got through all data, or 0.", max(0, scrub.Finished.Unix()), nil)
	}
	return err
}
