package main

import (
	"bytes"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/spf13/cobra"
)

// clearSettings unsets the variables of the machine that the program would read.
func clearSettings(t *testing.T) {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "AWS_") || strings.HasPrefix(name, variablePrefix) {
			t.Setenv(name, "")
		}
	}
	t.Chdir(t.TempDir())
	t.Setenv("HOME", t.TempDir())
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
}

func saveFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// serveSettings reads the settings of serve, and returns the command with its warnings and errors.
func serveSettings(t *testing.T, args ...string) (*cobra.Command, string) {
	t.Helper()
	root := newRootCommand()
	acceptBooleanWords(root)
	var messages bytes.Buffer
	root.SetErr(&messages)
	cmd, _, err := root.Find([]string{"serve"})
	if err == nil {
		err = cmd.ParseFlags(args)
	}
	if err == nil {
		err = readSettings(cmd)
	}
	if err != nil {
		messages.WriteString("error: " + err.Error())
	}
	return cmd, messages.String()
}

func TestVariablesAsPeopleSaveThem(t *testing.T) {
	for _, c := range []struct{ flag, value, want string }{
		{"data", "store\r", "store"}, {"data", "store\n", "store"}, {"data", ` "my store" ` + "\r", "my store"}, {"data", "\r", defaultDataDir},
		{"format", "3\r", "3"}, {"format", "'3'", "3"}, {"listen", "127.0.0.1:0 ", "127.0.0.1:0"},
		{"default-versioning", "yes", "true"}, {"default-versioning", "ON\r", "true"}, {"default-versioning", "True", "true"},
		{"enforce-tiers", "no", "false"}, {"enforce-tiers", "Off", "false"},
	} {
		t.Run(c.flag, func(t *testing.T) {
			clearSettings(t)
			t.Setenv(variableName(newServeCommand().Flag(c.flag)), c.value)
			cmd, messages := serveSettings(t)
			if got := cmd.Flag(c.flag).Value.String(); got != c.want || messages != "" {
				t.Errorf("%q gave %q, want %q; %s", c.value, got, c.want, messages)
			}
		})
	}
}

func TestRootSecretLosesOnlyLineEnds(t *testing.T) {
	for _, c := range []struct{ value, want, warning string }{
		{"hunter22\r", "hunter22", "has a line end"}, {"hunter22\n", "hunter22", "has a line end"},
		{"hunter22 ", "hunter22 ", "quotes or spaces"}, {`"hunter22"`, `"hunter22"`, "quotes or spaces"},
	} {
		clearSettings(t)
		t.Setenv(rootAccessVariable, "admin\r")
		t.Setenv(rootSecretVariable, c.value)
		_, messages := serveSettings(t)
		key := rootKeyFromEnvironment()
		if key.Access != "admin" || string(key.Secret) != c.want || !strings.Contains(messages, c.warning) || strings.Contains(messages, "hunter") {
			t.Errorf("%q gave %q and %q, with %q", c.value, key.Access, string(key.Secret), messages)
		}
		if untidy := string(untidyRootSecret()); (untidy == c.value) != (c.value != c.want) {
			t.Errorf("%q is also accepted as %q", c.value, untidy)
		}
	}
}

func TestStoreUnderAnUntidyNameIsNotAbandoned(t *testing.T) {
	for name, c := range map[string]struct {
		stores                 []string
		setting, want, message string
	}{
		"only the tidy one":      {[]string{"store"}, "store\r", "store", ""},
		"only the untidy one":    {[]string{"store\r"}, "store\r", "store\r", "probably meant"},
		"both":                   {[]string{"store", "store\r"}, "store\r", "store\r", "probably meant"},
		"quoted":                 {[]string{`"store"`}, `"store"`, `"store"`, "probably meant"},
		"corrected":              {[]string{"store\r"}, "store", "store", "error: --data"},
		"quotes removed":         {[]string{`"store"`}, "store", "store", "error: --data"},
		"space removed":          {[]string{"store "}, "store", "store", "error: --data"},
		"corrected, with slash":  {[]string{"store/\r"}, "store/", "store/", "error: --data"},
		"corrected, and both":    {[]string{"store", "store\r"}, "store", "store", "exists too"},
		"line end in the middle": {nil, "base\r/store", "base\r/store", "error: --data"},
	} {
		for _, asFlag := range []bool{false, true} {
			t.Run(name, func(t *testing.T) {
				clearSettings(t)
				for _, dir := range c.stores {
					saveFile(t, dir+"/master.key", "")
				}
				args := []string{"--data", c.setting}
				if !asFlag {
					args = nil
					t.Setenv("GATEWAY_DATA", c.setting)
				}
				cmd, messages := serveSettings(t, args...)
				if got := cmd.Flag("data").Value.String(); got != c.want || !strings.Contains(messages, c.message) || c.message == "" && messages != "" {
					t.Errorf("uses %q with %q, want %q with %q", got, messages, c.want, c.message)
				}
			})
		}
	}
}

func TestVariableNamesThatOnlyLookRight(t *testing.T) {
	for _, name := range []string{"\ufeffGATEWAY_DATA", "GATEWAY_DATA ", "gateway_data", "GATEWAY-DATA", "GATEWAY_DAT"} {
		t.Run(name, func(t *testing.T) {
			clearSettings(t)
			t.Setenv(name, "store")
			if _, messages := serveSettings(t); !strings.Contains(messages, "did you mean GATEWAY_DATA?") {
				t.Errorf("got %q", messages)
			}
		})
	}
}

func TestAWSFilesAsPeopleSaveThem(t *testing.T) {
	const plain = "[default]\naws_access_key_id = admin\naws_secret_access_key = hunter22\n"
	for name, content := range map[string]string{
		"byte order mark": "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"UTF-16":          "\xff\xfe" + strings.Join(strings.Split(plain, ""), "\x00") + "\x00",
		"indented":        strings.ReplaceAll(plain, "\n", "\n  "),
		"large":           "\ufeff" + plain + strings.Repeat("# a comment\n", 20000),
	} {
		for _, variable := range []string{"AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"} {
			t.Run(name, func(t *testing.T) {
				clearSettings(t)
				saveFile(t, "file", content)
				t.Setenv(variable, "file")
				cmd := new(cobra.Command)
				cmd.SetContext(t.Context())
				if key, _, err := findCredentials(cmd); err != nil || key.SecretAccessKey != "hunter22" {
					t.Errorf("a command gets %q from %s, %v", key.SecretAccessKey, variable, err)
				}
				loaded, err := loadAWSConfig(t.Context(), config.WithSharedConfigProfile("default"))
				if err != nil {
					t.Fatal(err)
				}
				if key, err := loaded.Credentials.Retrieve(t.Context()); err != nil || key.SecretAccessKey != "hunter22" {
					t.Errorf("a back end gets %q from %s, %v", key.SecretAccessKey, variable, err)
				}
			})
		}
	}
}

func TestCABundleWithAByteOrderMark(t *testing.T) {
	clearSettings(t)
	server := httptest.NewTLSServer(http.NotFoundHandler())
	defer server.Close()
	saveFile(t, "bundle", "\ufeff"+string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	t.Setenv("AWS_CA_BUNDLE", "bundle")
	t.Setenv("AWS_ACCESS_KEY_ID", "admin")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "hunter22")
	cmd := new(cobra.Command)
	cmd.SetContext(t.Context())
	o := &operator{output: newOutput(cmd)}
	if err := o.connect(server.URL); err != nil {
		t.Fatal(err)
	}
	loaded, err := loadAWSConfig(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for who, client := range map[string]config.HTTPClient{"a command": o.client.HTTP, "a back end": loaded.HTTPClient} {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL, nil)
		if err != nil {
			t.Fatal(err)
		}
		reply, err := client.Do(req)
		if err != nil {
			t.Fatalf("%s: %v", who, err)
		}
		_ = reply.Body.Close() // It was only read.
	}
}
