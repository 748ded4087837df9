package retention

import (
	"strings"
	"testing"
)

func TestMisspeltClassSuggestsTheNearest(t *testing.T) {
	for class, want := range map[string]string{"GLACEIR": "GLACIER", "GLCAIER": "GLACIER", "GLACIER_RI": "GLACIER_IR", "glacier-ir": "GLACIER_IR"} {
		if got := unknownClass(class); !strings.HasSuffix(got, `did you mean "`+want+`"?`) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}
