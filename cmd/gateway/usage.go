package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"s3gateway/internal/usage"
)

func newUsageCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "usage [PATH]", Short: "Show what takes up space", Args: cobra.MaximumNArgs(1)}
	top := cmd.Flags().Int("top", 10, "list the `N` keys with the most versions; 0 spares a pass over all keys")
	return operatorCommand(cmd, func(o *operator, args []string) error {
		path, err := optionalPath(args)
		if err != nil {
			return err
		}
		query := pathQuery(path)
		query.Set("top", strconv.Itoa(*top))
		report, err := get[usage.Report](o, "/usage", query)
		if err != nil {
			return err
		}
		return show(o, report, renderUsage)
	})
}

func renderUsage(t *table, u usage.Report) {
	t.row("KIND", "COUNT", "SIZE")
	t.row("current versions", count(u.CurrentVersions), size(u.CurrentBytes))
	t.row("noncurrent versions", count(u.NoncurrentVersions), size(u.NoncurrentBytes))
	t.row("delete markers", count(u.DeleteMarkers), "")
	t.row("unfinished uploads", count(u.Uploads), size(u.UploadBytes))
	t.row("migration versions", count(u.MigrationVersions), size(u.MigrationBytes))
	t.row("reclaimable", "", size(u.ReclaimableBytes))
	t.row("stored", "", size(u.StoredBytes))
	rows(t, u.Placements, []string{"FORMAT", "BACK END", "BLOBS", "CONTENT", "STORED"}, func(p usage.Placement) []string {
		return []string{fmt.Sprint(p.Format), string(p.Backend), count(p.Blobs), size(p.ContentBytes), size(p.StoredBytes)}
	})
	rows(t, u.Buckets, []string{"BUCKET", "OBJECTS", "CURRENT", "NONCURRENT", "UPLOADS"}, func(b usage.Bucket) []string {
		return []string{string(b.Name), count(b.CurrentVersions), size(b.CurrentBytes), size(b.NoncurrentBytes), size(b.UploadBytes)}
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
