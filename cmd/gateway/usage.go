package main

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/usage"
)

func newUsageCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "usage [PATH]", Short: "Show what takes up space: in the store, or for a user in its own buckets", Args: cobra.MaximumNArgs(1),
		Example: "  gateway usage\n  gateway usage s3://photos --top 5 --price-per-gb 0.02",
	}
	top := cmd.Flags().Int("top", 10, "list the `N` keys with the most versions")
	price := cmd.Flags().Float64("price-per-gb", 0, "add costs, at this `PRICE` for 2^30 bytes")
	return operatorCommand(cmd, func(o *operator, args []string) error {
		path, err := optionalPath(args)
		if err != nil {
			return err
		}
		query := pathQuery(path)
		query.Set("top", strconv.Itoa(*top))
		if cmd.Flags().Changed("price-per-gb") {
			query.Set("price_per_gb", fmt.Sprint(*price))
		}
		report, err := get[admin.Usage](o, "/usage", query)
		if len(args) == 0 && hasStatus(err, http.StatusForbidden) {
			// The whole store is for root to see.
			query.Set("own", "true")
			report, err = get[admin.Usage](o, "/usage", query)
		}
		if err != nil {
			return err
		}
		return show(o, report, func(t *table, u admin.Usage) {
			renderUsage(t, u.Report)
			t.warnings(u.Warnings)
		})
	})
}

func renderUsage(t *table, u usage.Report) {
	// priced adds a cost to a row if there is a price.
	priced := func(cost *float64, cells ...string) []string {
		switch {
		case u.Cost == nil:
			return cells
		case cost == nil:
			return append(cells, "COST")
		}
		return append(cells, strconv.FormatFloat(*cost, 'f', 4, 64))
	}
	cost := cmp.Or(u.Cost, new(usage.Cost))
	t.row(priced(nil, "KIND", "COUNT", "SIZE")...)
	t.row(priced(&cost.Current, "current versions", count(u.CurrentVersions), size(u.CurrentBytes))...)
	t.row(priced(&cost.Noncurrent, "noncurrent versions", count(u.NoncurrentVersions), size(u.NoncurrentBytes))...)
	t.row(priced(new(0.0), "delete markers", count(u.DeleteMarkers), size(0))...)
	t.row(priced(&cost.Uploads, "unfinished uploads", count(u.Uploads), size(u.UploadBytes))...)
	t.row(priced(&cost.Migration, "migration versions", count(u.MigrationVersions), size(u.MigrationBytes))...)
	t.row(priced(&cost.Reclaimable, "reclaimable", "", size(u.ReclaimableBytes))...)
	t.row(priced(&cost.Stored, "stored", "", size(u.StoredBytes))...)
	rows(t, u.Tiers, priced(nil, "TIER", "OBJECTS", "CURRENT", "NONCURRENT VERSIONS", "NONCURRENT"), func(r usage.Tier) []string {
		return priced(r.Cost, string(r.Name), count(r.CurrentVersions), size(r.CurrentBytes), count(r.NoncurrentVersions), size(r.NoncurrentBytes))
	})
	rows(t, u.Placements, []string{"FORMAT", "BACK END", "BLOBS", "CONTENT", "STORED"}, func(p usage.Placement) []string {
		return []string{fmt.Sprint(p.Format), string(p.Backend), count(p.Blobs), size(p.ContentBytes), size(p.StoredBytes)}
	})
	rows(t, u.Buckets, priced(nil, "BUCKET", "OBJECTS", "CURRENT", "NONCURRENT", "UPLOADS"), func(b usage.Bucket) []string {
		return priced(b.Cost, string(b.Name), count(b.CurrentVersions), size(b.CurrentBytes), size(b.NoncurrentBytes), size(b.UploadBytes))
	})
	rows(t, u.Backends, []string{"BACK END", "STORED", "RECLAIMABLE", "FREE"}, func(b usage.Backend) []string {
		return []string{string(b.Name), size(b.StoredBytes), size(b.ReclaimableBytes), optionalSize(b.FreeBytes)}
	})
	rows(t, u.MasterKeys, []string{"MASTER KEY", "ACTIVE", "SEGMENTS"}, func(k usage.MasterKey) []string {
		return []string{k.ID, strconv.FormatBool(k.Active), count(k.Segments)}
	})
	rows(t, u.MostVersions, []string{"VERSIONS", "KEY"}, func(k usage.Key) []string {
		return []string{count(k.Versions), k.String()}
	})
}
