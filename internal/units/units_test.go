package units

import (
	"testing"
	"time"
)

func TestDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0s": 0, "2s": 2 * time.Second, "7d": 7 * Day, "1d12h30m5s": 36*time.Hour + 30*time.Minute + 5*time.Second,
	} {
		var d Duration
		if err := d.Set(text); err != nil || time.Duration(d) != want || d.String() != text {
			t.Errorf("%q is %v, %v", text, d, err)
		}
	}
	for _, text := range []string{"", "7", "d", "-1d", "-1h", "1d-1h", "1h1d", "7days", "1,5d", "999999d", "106751d24h"} {
		if d := new(Duration); d.Set(text) == nil {
			t.Errorf("%q was read as %v", text, d)
		}
	}
}

func TestBytes(t *testing.T) {
	for text, want := range map[string]Bytes{"0": 0, "50MiB": 50 << 20, "50 mib/s": 50 << 20, "1.5GB": 1_500_000_000} {
		var b Bytes
		if err := b.Set(text); err != nil || b != want {
			t.Errorf("%q is %d, %v", text, b, err)
		}
	}
	for _, text := range []string{"", "-1", "fast", "1,5GB", "9EiB"} {
		if b := new(Bytes); b.Set(text) == nil {
			t.Errorf("%q was read as %v", text, b)
		}
	}
}
