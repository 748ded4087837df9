package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestMisreadPathsAreRefusedUnlessInUse(t *testing.T) {
	for path, cause := range map[string]string{
		"st # store": "comment", `"st" # store`: "comment", "st\t#store": "comment", "st\u200b": "U+200B", "\u200est": "U+200E", "my\u00a0st": "U+00A0",
		"~/st": "a ~", "~ann/st": "a ~", "$HOME/st": "variable", "a/${NAME}": "variable", "%APPDATA%/st": "variable",
		"“st”": "quotation mark", `"st`: "quotation mark", "st;": "punctuation", "=st": "punctuation",
		"st GATEWAY_FORMAT=3": "another setting", "file:///st": "URL",
	} {
		for _, variable := range []string{"GATEWAY_DATA", "GATEWAY_MASTER_KEY_FILE", "GATEWAY_CHECKPOINT_DIR"} {
			t.Run(cause, func(t *testing.T) {
				clearSettings(t)
				t.Setenv(variable, path)
				if _, messages := serveSettings(t); !strings.HasPrefix(messages, "error: ") || !strings.Contains(messages, cause) {
					t.Errorf("%s=%q gave %q", variable, path, messages)
				}
				saveFile(t, path+"/master.key", "")
				if _, messages := serveSettings(t); strings.Contains(messages, "error: ") || !strings.Contains(messages, cause) {
					t.Errorf("%s=%q, which is in use, gave %q", variable, path, messages)
				}
			})
		}
	}
}

func TestUnusualPathsPass(t *testing.T) {
	for _, path := range []string{"my store", "c#/st", "ann's/st", "st~", "PROGRA~1/st", "c$/st", "100%", "year=2030/st", "données", "می\u200cرود"} {
		clearSettings(t)
		if _, messages := serveSettings(t, "--data", path); messages != "" {
			t.Errorf("%q gave %q", path, messages)
		}
	}
	disk := filepath.Join(t.TempDir(), "disk #2")
	saveFile(t, filepath.Join(disk, "other"), "")
	if _, messages := serveSettings(t, "--data", filepath.Join(disk, "new", "st")); strings.Contains(messages, "error: ") {
		t.Errorf("a new store on a disk with an odd name gave %q", messages)
	}
}

func TestMisreadBackends(t *testing.T) {
	clearSettings(t)
	dir := t.TempDir()
	saveFile(t, dir+"/old b=file:/b/OWNER", "")
	for value, want := range map[string]string{
		"a=file://DIR/a b=file://DIR/b":       "error: --backend: the URL of \"a\"",
		"a=file://DIR/a;b=s3://u:hunter22@b":  "put a comma",
		"a=s3://u:hunter22@b/p b=file://DIR":  "put a comma",
		"a=file://DIR/$NAME":                  "variable",
		"a=file://DIR/a,b=file://DIR/b\u200b": "U+200B",
		"a=file://DIR/old b=file:///b":        "as it is written",
		"a=file://DIR/a b, b=file://DIR/%24b": "",
	} {
		t.Setenv("GATEWAY_BACKEND", strings.ReplaceAll(value, "DIR", dir))
		if _, messages := serveSettings(t); !strings.Contains(messages, want) || want == "" && messages != "" || strings.Contains(messages, "hunter") {
			t.Errorf("%q gave %q, want %q", value, messages, want)
		}
	}
}
