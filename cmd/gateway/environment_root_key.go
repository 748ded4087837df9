package main

import (
	"strings"
	"unicode"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/auth"
	"s3gateway/internal/sigv4"
)

// oddRootKey warns of a root key that may not be the one that clients have. It never shows the secret.
func oddRootKey(dataDir string) (warnings []string) {
	accessName, secretName := rootAccessVariable, rootSecretVariable
	if rootKeyFromEnvironment() == (auth.Key{}) {
		accessName, secretName = "the access key in "+auth.RootKeyFile, "the secret in "+auth.RootKeyFile
	}
	key, untidy := rootKeyOf(dataDir)
	if key == (auth.Key{}) {
		key, _ = auth.ReadRootKey(vfs.Default, dataDir) // The server reports a file that cannot be read.
	}
	if untidy != "" {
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

// rootKeyOf returns the root key, or the zero key if the server is to use the saved one as it is,
// and a second secret that also signs for root. A saved secret loses its line end as a variable does.
func rootKeyOf(dataDir string) (key auth.Key, untidy sigv4.Secret) {
	key = rootKeyFromEnvironment()
	if key != (auth.Key{}) {
		return key, untidyRootSecret()
	}
	saved, err := auth.ReadRootKey(vfs.Default, dataDir)
	if err != nil {
		return auth.Key{}, "" // The server makes a key, or says what is wrong with the file.
	}
	tidy := auth.Key{Access: saved.Access, Secret: sigv4.Secret(tidyValue(rootSecretVariable, string(saved.Secret)))}
	if tidy == saved || tidy.Validate() != nil {
		return auth.Key{}, ""
	}
	return tidy, saved.Secret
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
