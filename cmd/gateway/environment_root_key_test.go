package main

import (
	"strings"
	"testing"
)

func TestRootSecretWorksWithAndWithoutAByteOrderMark(t *testing.T) {
	clearSettings(t)
	t.Setenv(rootAccessVariable, "admin")
	t.Setenv(rootSecretVariable, "\ufeffhunter22")
	_, messages := serveSettings(t)
	if rootKeyFromEnvironment().Secret != "hunter22" || untidyRootSecret() != "\ufeffhunter22" || !strings.Contains(messages, "byte order mark") {
		t.Errorf("got %q and %q, with %q", string(rootKeyFromEnvironment().Secret), string(untidyRootSecret()), messages)
	}
}

func TestOddRootKeysGetAWarning(t *testing.T) {
	for _, c := range []struct{ access, secret, file, want string }{
		{access: `"admin"`, secret: "hunter22", want: rootAccessVariable + " has quotes"},
		{access: "admin", secret: "“hunter22”", want: rootSecretVariable + " has quotes"},
		{access: "admin", secret: "hunter22\u200b", want: "invisible character"},
		{access: "admin", secret: "hunter22 # root", want: "comment"},
		{file: `{"access_key": "admin", "secret_key": "hunter22\r"}`, want: "root-key.json has a line end"},
		{file: `{"access_key": "admin", "secret_key": "hunter22"}`},
	} {
		clearSettings(t)
		t.Setenv(rootAccessVariable, c.access)
		t.Setenv(rootSecretVariable, c.secret)
		saveFile(t, "st/root-key.json", c.file)
		_, messages := serveSettings(t, "--data", "st")
		if !strings.Contains(messages, c.want) || c.want == "" && messages != "" || strings.Contains(messages, "hunter") {
			t.Errorf("%+v gave %q", c, messages)
		}
	}
}

func TestSavedRootSecretWorksWithAndWithoutItsLineEnd(t *testing.T) {
	clearSettings(t)
	saveFile(t, "st/root-key.json", `{"access_key": "admin", "secret_key": "hunter22\r"}`)
	if key, untidy := rootKeyOf("st"); key.Access != "admin" || key.Secret != "hunter22" || untidy != "hunter22\r" {
		t.Errorf("got %q and %q", string(key.Secret), string(untidy))
	}
}
