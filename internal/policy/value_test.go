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

// Stored policies are parsed at each start, so no spelling may ever go.
func TestSpellingsOfADateThatStay(t *testing.T) {
	want := time.Date(2040, time.February, 1, 0, 0, 0, 0, time.UTC)
	for _, text := range []string{
		"2040-02-01T00:00:00Z", "2040-02-01T01:00:00.000+01:00", "2040-02-01T00:00:00,0Z", "2040-02-01T0:00:00Z",
		"2040-01-31T23:00-01:00", "2040-02-01T00:00Z", "2040-02-01T00:00:00", "2040-02-01", "2040-02", "2211667200", "Wed, 1 Feb 2040 00:00:00 GMT",
	} {
		if got, err := parseDate(text); err != nil || !got.Equal(want) {
			t.Errorf("%s: %v, %v", text, got, err)
		}
	}
}
