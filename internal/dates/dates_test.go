package dates

import (
	"strings"
	"testing"
	"time"
)

func TestSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2022-08-09T01:01:01Z": {
			"Tue, 09 Aug 2022 01:01:01 GMT", "Tue, 9 Aug 2022 01:01:01 GMT", "Tue,  9 Aug 2022 1:01:01 GMT", "Tue, 9 Aug 2022 1:1:1 GMT",
			"Tue, 09 Aug 2022 01:01:01 UTC", "Tue, 09 Aug 2022 01:01:01 UT", "Tue, 09 Aug 2022 01:01:01 Z", "Tue, 09 Aug 2022 01:01:01",
			"Tue, 09 Aug 2022 01:01:01 +0000", "Tue, 09 Aug 2022 01:01:01 -0000", "Tue, 09 Aug 2022 01:01:01 GMT+00:00",
			"Tue, 09 Aug 2022 03:01:01 +0200", "Tue, 09 Aug 2022 06:31:01 +05:30", "Tue, 09 Aug 2022 03:01:01 GMT+2",
			"Mon, 08 Aug 2022 18:01:01 PDT", "Mon, 08 Aug 2022 20:01:01 EST", "Tue, 09 Aug 2022 03:01:01 +0200 (CEST)",
			"Tue, 09 Aug 2022 02:01:01 CET", "Tue, 09 Aug 2022 03:01:01 CEST", "Tue, 09 Aug 2022 02:01:01 BST", "Tue, 09 Aug 2022 10:01:01 JST",
			"Tue, 09 Aug 2022 04:01:01 MSK", "Tue Aug  9 10:31:01 ACST 2022", "2022-08-09 11:01:01 AEST",
			"tue, 09 aug 2022 01:01:01 gmt", "09 Aug 2022 01:01:01 GMT", "Fri, 09 Aug 2022 01:01:01 GMT", "Tuesday, 9 August 2022 01:01:01 GMT",
			"Tuesday, 09-Aug-22 01:01:01 GMT", "Tue, 09-Aug-2022 01:01:01 GMT", "Tue, 09 Aug 2022 01:01:01 GMT; length=12",
			"Tue Aug  9 01:01:01 2022", "Tue Aug  9 01:01:01 UTC 2022", "Tue Aug 09 03:01:01 +0200 2022",
			"Tue Aug 09 2022 03:01:01 GMT+0200 (Central European Summer Time)",
			"2022-08-09T01:01:01Z", "2022-08-09t01:01:01z", "2022-08-09T01:01:01", "2022-08-09 01:01:01", "\n  2022-08-09T01:01:01.000Z\n",
			"2022-08-09T03:01:01+02:00", "2022-08-09T03:01:01+0200", "2022-08-09T03:01:01+02", "2022-08-08T21:31:01-03:30",
			"2022-08-09 01:01:01 UTC", "2022-08-09 03:01:01 +0200 CEST", "20220809T010101Z", "20220809T030101+0200",
		},
		"2022-08-09T01:01:01.25Z": {"2022-08-09T01:01:01.25Z", "2022-08-09T01:01:01,250000000000Z", "20220809T010101.25Z", "Tue, 9 Aug 2022 01:01:01.250 GMT"},
		"2022-08-09T01:01:00Z":    {"2022-08-09T01:01Z", "20220809T0101Z", "Tue, 09 Aug 2022 01:01 GMT"},
		"2022-08-09T00:00:00Z":    {"2022-08-09", "2022-08-09Z", "20220809", "2022-08-09+00:00"},
	} {
		for _, text := range spellings {
			got, err := Parse(text)
			if err != nil || got.Format(time.RFC3339Nano) != want {
				t.Errorf("%q is %v (%v), want %s", text, got, err, want)
			}
		}
	}
}

func TestWhatIsInDoubtIsRefused(t *testing.T) {
	for _, text := range []string{
		"", "yesterday", "0", "1660006861", "09/08/2022", "2022-08", "2022-02-30", "2022-08-09T25:00:00Z", "2022-08-09T01Z",
		"2022-08-09T01:01:01+25:00", "2022-08-09T01:01:01+01:60", "2022-08-09 01:01:01 IST", "2022-08-09T01:01:01Z PST", "2022-08-09 01:01:01 PM",
		"Tue, 09 Aug 2022 01:01:01 IST", "Tue, 09 Aug 2022 01:01:01 PST+1", "Tue, 31 Sep 2022 01:01:01 GMT", "Tue, 09 Foo 2022 01:01:01 GMT",
		"Tue, 09 Aug 2022", `"an-etag"`, "Tue, 09 Aug 2022 01:01:01 GMT (" + strings.Repeat("x", maxLength) + ")",
	} {
		got, err := Parse(text)
		if err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}
