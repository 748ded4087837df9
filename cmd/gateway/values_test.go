package main

import (
	"strings"
	"testing"
)

func TestOrdinaryValues(t *testing.T) {
	for _, c := range []struct{ flag, value, want string }{
		{"trusted-proxy", "127.0.0.1, 127.0.0.2", words([]string{"127.0.0.1/32", "127.0.0.2/32"})},
		{"trusted-proxy", "10.0.0.0/8 ::1,", words([]string{"10.0.0.0/8", "::1/128"})},
		{"log-format", "JSON", "json"}, {"log-level", "warning", "WARN"}, {"log-level", "TRACE", "DEBUG"},
		{"storage-class", "glacier = 4,", "GLACIER"},
	} {
		clearSettings(t)
		t.Setenv(variableName(newServeCommand().Flag(c.flag)), c.value)
		cmd, messages := serveSettings(t)
		if got := cmd.Flag(c.flag).Value.String(); got != c.want || messages != "" {
			t.Errorf("%q gave %q, want %q; %s", c.value, got, c.want, messages)
		}
	}
	if _, messages := serveSettings(t, "--log-level", "loud"); !strings.Contains(messages, "use debug, info, warn or error") {
		t.Errorf("an unknown level gave %q", messages)
	}
}
