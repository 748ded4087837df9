package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/meta"
	"s3gateway/migration"
)

func newMigrateVersionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "versions OBJECT", Short: "List an object's user and migration versions together", Args: cobra.ExactArgs(1),
		Example: "  gateway migrate versions s3://photos/cat.jpg",
	}
	return operatorCommand(cmd, func(o *operator, args []string) error {
		object, err := parseObject(args[0])
		if err != nil {
			return err
		}
		all, err := get[admin.Versions](o, "/versions", objectQuery(object))
		if err != nil {
			return err
		}
		return show(o, all, renderVersions)
	})
}

func renderVersions(t *table, all admin.Versions) {
	t.row("KIND", "ID", "TIME", "FORMAT", "BACK END", "STORED", "STATE")
	for _, v := range all.Versions {
		kind, format, state := string(v.Kind), fmt.Sprint(v.Format), fmt.Sprint("version ", v.Number)
		switch v.Kind {
		case migration.UserVersion:
		case migration.DeleteMarker:
			format, state = "", ""
		case migration.MigrationVersion:
			kind, state = "  migration "+v.Migration.String(), string(v.State)+" at "+moment(v.EndedAt)
			if v.State == meta.Kept {
				state = "kept until " + moment(v.KeptUntil)
			}
		}
		t.row(kind, string(v.ID), moment(v.Time), format, string(v.Backend), size(v.StoredBytes), state)
	}
}
