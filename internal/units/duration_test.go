package units

import "testing"

func TestDurationsInWords(t *testing.T) {
	for text, want := range map[string]string{
		"6m": "6 minutes", "6mo": "180 days", "2w": "14 days", "1y": "365 days", "1.5w": "10 days 12 hours", "0": "0 seconds",
		"1y1mo1w1d1h1m1s": "403 days 1 hour 1 minute 1 second", "1mo5m": "30 days 5 minutes", "1500ms": "1.5 seconds", "10y": "3,650 days",
	} {
		var d Duration
		if err := d.Set(text); err != nil || d.Words() != want {
			t.Errorf("%q is %s, %v; want %s", text, d.Words(), err, want)
		}
	}
	for _, text := range []string{"mo", "6M", "1d1w", "1w1y", "1m1mo", "-1y", "+1w", "1y1y", "293y", "292y1000w", "1day", "6mos", "1 y"} {
		if d := new(Duration); d.Set(text) == nil {
			t.Errorf("%q was read as %v", text, d)
		}
	}
}
