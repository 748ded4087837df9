package policy

import (
	"regexp"
	"strings"
	"testing"
)

// words returns every string of up to length letters.
func words(alphabet string, length int) []string {
	all := []string{""}
	if length > 0 {
		for _, tail := range words(alphabet, length-1) {
			for _, letter := range alphabet {
				all = append(all, string(letter)+tail)
			}
		}
	}
	return all
}

func TestMatchAgreesWithRegexp(t *testing.T) {
	subjects := words("aéÉ", 4)
	translate := strings.NewReplacer("*", ".*", "?", ".")
	for _, text := range words("aé*?", 5) {
		p, err := parsePattern(text, syntax{wildcards: true})
		if err != nil {
			t.Fatal(err)
		}
		for letters, flags := range map[letterCase]string{exactCase: "", anyCase: "(?i)"} {
			oracle := regexp.MustCompile(flags + "^" + translate.Replace(text) + "$")
			for _, subject := range subjects {
				if got := p.match(subject, letters, nil); got != oracle.MatchString(subject) {
					t.Fatalf("%s%s against %q = %v", flags, text, subject, got)
				}
			}
		}
	}
}

// A matcher that tried every split would not finish this in the test's time.
func TestManyWildcardsMatchQuickly(t *testing.T) {
	resource := `"Resource":"arn:aws:s3:::photos/` + strings.Repeat("*a", 500) + `b"`
	p := mustParse(t, document(object(allow, everyone, anyAction, resource)))
	for last, want := range map[string]Effect{"a": Unmentioned, "b": Allow} {
		if got := p.Evaluate(get("", strings.Repeat("a", 1023)+last, nil)); got != want {
			t.Errorf("a key ending in %s = %d, want %d", last, got, want)
		}
	}
}
