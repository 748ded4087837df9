package main

import (
	"os"
	"strings"
	"unicode"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/auth"
)

// oddRootKey warns of a root key that may not be the one that clients have. It never shows the secret.
func oddRootKey(dataDir string) (warnings []string) {
	key := rootKeyFromEnvironment()
	accessName, secretName := rootAccessVariable, rootSecretVariable
	if key == (auth.Key{}) {
		saved, err := auth.ReadRootKey(vfs.Default, dataDir)
		if err != nil {
			return nil // The server makes a key, or says what is wrong with the file.
		}
		key, accessName, secretName = saved, "the access key in "+auth.RootKeyFile, "the secret in "+auth.RootKeyFile
	} else if given := os.Getenv(rootSecretVariable); given != string(key.Secret) {
		warnings = append(warnings, secretName+" has a line end or a byte order mark: clients may sign with the secret alone, or with that too")
	}
	if extra := strayInCredential(string(key.Access)); extra != "" {
		warnings = append(warnings, accessName+" has "+extra+", which clients must send as part of the access key")
	}
	if extra := strayInCredential(string(key.Secret)); extra != "" {
		warnings = append(warnings, secretName+" has "+extra+", which clients must sign with as part of the secret")
	}
	return warnings
}

// strayInCredential names what a credential has that was probably not meant as part of it, or returns "".
func strayInCredential(value string) string {
	switch {
	case strings.ContainsAny(value, lineEnds):
		return "a line end"
	case strings.ContainsFunc(value, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Cf) }):
		return "an invisible character"
	case strings.Contains(value, " #"):
		return "a comment"
	case strings.TrimSpace(value) != value, strings.Trim(value, quoteMarks) != value:
		return "quotes or spaces around it"
	}
	return ""
}
