package console

import (
	"strings"
	"testing"

	"github.com/aymanbagabas/go-udiff"
	"pgregory.net/rapid"
)

func (c diffCell) text() string { return c.Before + c.Changed + c.After }

// Each line must carry the number that it has in its own text, and the lines that
// are not marked must be the same on both sides.
func TestSideBySideAgreesWithBothTexts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		line := rapid.SampledFrom([]string{"", "a", "b", "-- c", "++ d", "@@ -1 +1 @@", `\ e`, "é"})
		old := rapid.SliceOfN(line, 0, 60).Draw(t, "old")
		var changed []string
		for _, l := range old {
			switch rapid.IntRange(0, 15).Draw(t, "change") {
			case 13:
			case 14:
				changed = append(changed, line.Draw(t, "other"))
			case 15:
				changed = append(changed, l, line.Draw(t, "more"))
			default:
				changed = append(changed, l)
			}
		}
		join := func(lines []string) string { return strings.Join(append(lines[:len(lines):len(lines)], ""), "\n") }
		var left, right []string
		removed, added := make(map[int]bool), make(map[int]bool)
		for _, r := range splitDiff("", "", udiff.Unified("a", "b", join(old), join(changed))).Rows {
			if n := r.Left.Number; n > 0 && old[n-1] != r.Left.text() {
				t.Fatalf("line %d on the left is %q, want %q", n, r.Left.text(), old[n-1])
			}
			if n := r.Right.Number; n > 0 && changed[n-1] != r.Right.text() {
				t.Fatalf("line %d on the right is %q, want %q", n, r.Right.text(), changed[n-1])
			}
			removed[r.Left.Number], added[r.Right.Number] = r.Changed, r.Changed
		}
		for i, l := range old {
			if !removed[i+1] {
				left = append(left, l)
			}
		}
		for i, l := range changed {
			if !added[i+1] {
				right = append(right, l)
			}
		}
		if join(left) != join(right) {
			t.Fatalf("unmarked are %q and %q", left, right)
		}
	})
}

func TestSideBySideShowsWhatIsHardToSee(t *testing.T) {
	for _, c := range []struct {
		old, changed string
		left, right  diffCell
	}{
		{"price: 10 €\n", "price: 12 €\n", diffCell{1, "price: 1", "0", " €", false}, diffCell{1, "price: 1", "2", " €", false}},
		{"a\n", "a\r\n", diffCell{1, "a", "", "", false}, diffCell{1, "a", `\r`, "", false}},
		{"a\r\n", "b\r\n", diffCell{1, "", "a", "", false}, diffCell{1, "", "b", "", false}},
		{"a\n", "a", diffCell{1, "a", "", "", false}, diffCell{1, "a", "", "", true}},
	} {
		rows := splitDiff("", "", udiff.Unified("a", "b", c.old, c.changed)).Rows
		if want := (diffRow{Left: c.left, Right: c.right, Changed: true}); len(rows) != 1 || rows[0] != want {
			t.Errorf("%q to %q: got %+v, want %+v", c.old, c.changed, rows, want)
		}
	}
}
