package console

import (
	"fmt"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
)

// maxDiffRows keeps the page of two unrelated texts within what a browser lays out quickly.
const maxDiffRows = 3000

// sideBySide is a difference in two columns.
type sideBySide struct {
	Left, Right    string
	Rows           []diffRow
	Removed, Added int
	Cut            bool
}

// diffRow is a line on either side or both, or with Gap the unchanged lines left out.
type diffRow struct {
	Left, Right  diffCell
	Changed, Gap bool
}

// diffCell is a line, split around the part that changed. Number is zero for none.
type diffCell struct {
	Number                 int
	Before, Changed, After string
	// Unended says that the text stops here without a line end.
	Unended bool
}

// splitDiff lays out a unified diff.
func splitDiff(left, right, unified string) sideBySide {
	d := sideBySide{Left: left, Right: right}
	var removed, added []diffCell
	var last *diffCell
	flush := func() {
		for i := range max(len(removed), len(added)) {
			r := diffRow{Changed: true}
			if i < len(removed) {
				r.Left = removed[i]
			}
			if i < len(added) {
				r.Right = added[i]
			}
			d.Rows = append(d.Rows, r)
		}
		removed, added = nil, nil
	}
	// line is on the left. The right is ahead of it by what was added and removed.
	line := 0
	_, hunks, _ := strings.Cut(unified, "\n@@")
	for text := range strings.Lines("@@" + hunks) {
		switch content := strings.TrimSuffix(text[1:], "\n"); text[0] {
		case '@':
			flush()
			_, _ = fmt.Sscanf(text, "@@ -%d", &line) // Only an empty diff has no number.
			if line = max(line, 1); line > 1 {
				d.Rows = append(d.Rows, diffRow{Gap: true})
			}
		case '-':
			removed = append(removed, diffCell{Number: line, Before: content})
			last, line, d.Removed = &removed[len(removed)-1], line+1, d.Removed+1
		case '+':
			added = append(added, diffCell{Number: line + d.Added - d.Removed, Before: content})
			last, d.Added = &added[len(added)-1], d.Added+1
		case ' ':
			flush()
			d.Rows = append(d.Rows, diffRow{Left: diffCell{Number: line, Before: content}, Right: diffCell{Number: line + d.Added - d.Removed, Before: content}})
			last, line = new(diffCell), line+1
		default:
			last.Unended = true
		}
	}
	flush()
	d.Cut, d.Rows = len(d.Rows) > maxDiffRows, d.Rows[:min(len(d.Rows), maxDiffRows)]
	for i := range d.Rows {
		d.Rows[i].mark()
	}
	return d
}

// mark picks out what differs between the two lines, and makes them printable.
func (r *diffRow) mark() {
	a, b := r.Left.Before, r.Right.Before
	paired := r.Left.Number != 0 && r.Right.Number != 0
	// A carriage return is worth showing only where it is the difference.
	if !paired || strings.HasSuffix(a, "\r") == strings.HasSuffix(b, "\r") {
		a, b = strings.TrimSuffix(a, "\r"), strings.TrimSuffix(b, "\r")
	}
	x, y, start, end := []rune(a), []rune(b), 0, 0
	for start < min(len(x), len(y)) && x[start] == y[start] {
		start++
	}
	for end < min(len(x), len(y))-start && x[len(x)-1-end] == y[len(y)-1-end] {
		end++
	}
	for cell, line := range map[*diffCell][]rune{&r.Left: x, &r.Right: y} {
		from, to := start, len(line)-end
		if !paired {
			from = to
		}
		cell.Before, cell.Changed, cell.After = printableLines(string(line[:from])), printableLines(string(line[from:to])), printableLines(string(line[to:]))
	}
}

type diffView struct {
	history.Diff
	Lines sideBySide
}

func diffPage(v *visit) error {
	d, err := post[history.Diff](v, "/diff", history.DiffRequest{Name: v.object(), From: engine.Selector(v.query.Get("from")), To: engine.Selector(v.query.Get("to"))})
	if err != nil {
		return err
	}
	label := func(version history.Version) string {
		return fmt.Sprintf("Version %d · %s · %s", version.Number, moment(version.Modified), size(version.Size))
	}
	return render(v, "diff", "Compare versions", diffView{d, splitDiff(label(d.From), label(d.To), d.Unified)})
}
