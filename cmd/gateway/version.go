package main

import (
	"cmp"
	"runtime"
	"runtime/debug"
	"strconv"

	"github.com/spf13/cobra"

	"s3gateway/meta"
)

// version is set by the Makefile, through the linker.
var version string

// build describes this program.
type build struct {
	Version string `json:"version"`
	// Commit is empty unless Go recorded it.
	Commit      string `json:"commit"`
	StoreFormat int    `json:"store_format"`
	GoVersion   string `json:"go_version"`
	Platform    string `json:"platform"`
}

func thisBuild() build {
	b := build{Version: version, StoreFormat: meta.StoreFormat, GoVersion: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok {
		b.Version = cmp.Or(b.Version, info.Main.Version)
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				b.Commit = setting.Value
			}
		}
	}
	b.Version = cmp.Or(b.Version, "(devel)")
	return b
}

func newVersionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "version", Short: "Show this program's version, and the newest store format that it opens", Args: cobra.NoArgs,
		Example:           "  gateway version\n  gateway version --json",
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	out := newOutput(cmd)
	cmd.RunE = func(*cobra.Command, []string) error { return write(out, thisBuild(), renderBuild) }
	return cmd
}

func renderBuild(t *table, b build) {
	t.row("Version:", b.Version)
	t.row("Commit:", cmp.Or(b.Commit, "-"))
	t.row("Store format:", strconv.Itoa(b.StoreFormat))
	t.row("Built with:", b.GoVersion+" for "+b.Platform)
}
