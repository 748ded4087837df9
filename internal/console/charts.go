package console

import (
	"s3gateway/internal/layout"
	"s3gateway/internal/metrics"
	"s3gateway/internal/usage"
)

// bar is one part of a stacked bar. Start and Width are in percent.
type bar struct {
	Label, Note  string
	Bytes        int64
	Start, Width float64
}

func stack(bars []bar) []bar {
	var total, before int64
	for _, b := range bars {
		total += b.Bytes
	}
	for i := 0; i < len(bars) && total > 0; i++ {
		b := &bars[i]
		b.Start, b.Width = 100*float64(before)/float64(total), 100*float64(b.Bytes)/float64(total)
		before += b.Bytes
	}
	return bars
}

func kindBars(u usage.Report) []bar {
	return stack([]bar{
		{Label: "Current", Bytes: u.CurrentBytes, Note: plural(u.CurrentVersions, "object")},
		{Label: "Noncurrent", Bytes: u.NoncurrentBytes, Note: plural(u.NoncurrentVersions, "version")},
		{Label: "Migration", Bytes: u.MigrationBytes, Note: "kept for rollback"},
		{Label: "Uploads", Bytes: u.UploadBytes, Note: plural(u.Uploads, "unfinished upload")},
		{Label: "Reclaimable", Bytes: u.ReclaimableBytes, Note: "awaits compaction"},
	})
}

func formatBars(u usage.Report) (bars []bar) {
	for format := layout.Plain; format <= layout.Archive; format++ {
		b := bar{Label: "Format " + formatName(format), Note: plural(u.Formats[format], "blob")}
		for _, p := range u.Placements {
			if p.Format == format {
				b.Bytes += p.StoredBytes
			}
		}
		bars = append(bars, b)
	}
	return stack(bars)
}

// traffic is a column for each minute, in a chart that is 100 high.
type traffic struct {
	Columns []column
	Hour    metrics.Minute
	Peak    int64
	// PerSecond is the rate of the last whole minute.
	PerSecond float64
}

type column struct {
	metrics.Minute
	Parts []columnPart
}

type columnPart struct {
	Kind        string
	Top, Height float64
}

func trafficOf(minutes []metrics.Minute) (t traffic) {
	for _, m := range minutes {
		t.Peak = max(t.Peak, m.Total())
		t.Hour = metrics.Minute{Reads: t.Hour.Reads + m.Reads, Writes: t.Hour.Writes + m.Writes, Refused: t.Hour.Refused + m.Refused, Failed: t.Hour.Failed + m.Failed}
	}
	kinds := []string{"reads", "writes", "refused", "failed"}
	for _, m := range minutes {
		c, top := column{Minute: m}, 100.0
		for i, n := range []int64{m.Reads, m.Writes, m.Refused, m.Failed} {
			if n > 0 {
				height := 100 * float64(n) / float64(t.Peak)
				top -= height
				c.Parts = append(c.Parts, columnPart{kinds[i], top, height})
			}
		}
		t.Columns = append(t.Columns, c)
	}
	t.PerSecond = float64(minutes[len(minutes)-2].Total()) / 60
	return t
}
