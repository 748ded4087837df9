package auth

import (
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
)

func TestRootKeyFileAsPeopleSaveIt(t *testing.T) {
	const plain = "{\n\"access_key\": \"admin\",\n\"secret_key\": \"hunter22\"\n}\n"
	for name, c := range map[string]struct{ content, failure string }{
		"byte order mark": {content: "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n")},
		"UTF-16":          {content: "\xff\xfe" + strings.Join(strings.Split(plain, ""), "\x00") + "\x00"},
		"code page":       {strings.Replace(plain, "22", "22\xe9", 1), "save it as UTF-8"},
		"no comma":        {strings.Replace(plain, ",", "", 1), "line 3 is not valid JSON"},
		"other names":     {strings.Replace(plain, "secret_key", "secretKey", 1), `"access_key" and "secret_key"`},
		"short secret":    {strings.Replace(plain, "22", "", 1), "at least 8 characters"},
	} {
		disk := vfs.NewMem()
		if err := durable.WriteFile(disk, "/"+RootKeyFile, []byte(c.content)); err != nil {
			t.Fatal(err)
		}
		key, _, err := EnsureRootKey(disk, "/")
		switch {
		case c.failure == "" && (err != nil || key != Key{Access: "admin", Secret: "hunter22"}):
			t.Errorf("%s: got the access key %q, %v", name, key.Access, err)
		case c.failure != "" && (err == nil || !strings.Contains(err.Error(), c.failure) || strings.Contains(err.Error(), "hunter")):
			t.Errorf("%s: got %v, want %q and no secret", name, err, c.failure)
		}
	}
}
