package policy

import (
	"testing"
	"time"
)

func TestOtherSpellingsOfADate(t *testing.T) {
	want := time.Date(2040, time.February, 1, 10, 0, 0, 0, time.UTC)
	for _, text := range []string{"2040-02-01 10:00:00Z", "2040-02-01 10:00:00", "2040-02-01T12:00:00+0200"} {
		if got, err := parseDate(text); err != nil || !got.Equal(want) {
			t.Errorf("%s: got %v (%v)", text, got, err)
		}
	}
}
