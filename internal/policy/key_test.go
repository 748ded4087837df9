package policy

import (
	"fmt"
	"net/textproto"
	"strings"
	"testing"
)

func TestEveryKeyReachesTheContext(t *testing.T) {
	for _, key := range Keys() {
		written := strings.ToUpper(string(key))
		if strings.HasSuffix(written, "/") {
			written, key = written+"Team", key+"Team"
		}
		if !holds(t, fmt.Sprintf(`"StringEquals":{%q:"v"}`, written), keyValues{key: {"v"}}) {
			t.Errorf("%s is not looked up as %s", written, key)
		}
	}
}

func TestHeaderOf(t *testing.T) {
	for _, key := range Keys() {
		_, name, _ := strings.Cut(string(key), ":")
		want := ""
		switch {
		case key == KeyUserAgent:
			want = "User-Agent"
		case key == KeyReferer, strings.HasPrefix(name, "x-amz-"), strings.HasPrefix(name, "if-"):
			want = textproto.CanonicalMIMEHeaderKey(name)
		}
		if got, ok := HeaderOf(key); got != want || ok != (want != "") {
			t.Errorf("HeaderOf(%s) = %q, %v; want %q", key, got, ok, want)
		}
	}
}
