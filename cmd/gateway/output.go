package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/spf13/cobra"
)

// output is where and how a command prints its result.
type output struct {
	cmd  *cobra.Command
	json bool
}

// newOutput adds --json.
func newOutput(cmd *cobra.Command) *output {
	out := &output{cmd: cmd}
	cmd.Flags().BoolVar(&out.json, "json", false, "print one JSON document")
	return out
}

// write prints a result as JSON, or else as render draws it.
func write[T any](out *output, result T, render func(*table, T)) error {
	if out.json {
		return writeJSON(out.cmd.OutOrStdout(), result)
	}
	t := newTable(out.cmd.OutOrStdout())
	render(t, result)
	return t.flush()
}

// writeJSON escapes all that printable does. encoding/json leaves C1 and
// bidirectional controls raw, and a terminal acts on them.
func writeJSON[T any](w io.Writer, result T) error {
	document, err := json.MarshalIndent(result, "", "  ")
	if err != nil {
		return err
	}
	var text strings.Builder
	for _, r := range string(document) {
		// Outside its strings, the document has only graphic characters and line ends.
		if unicode.IsGraphic(r) || r == '\n' {
			text.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&text, `\u%04x`, unit)
		}
	}
	_, err = fmt.Fprintln(w, text.String())
	return err
}
