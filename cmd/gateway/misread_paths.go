package main

import (
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/spf13/pflag"
)

// Docker and systemd read a file of variables without a shell, so a comment, a ~ or a $HOME
// becomes part of a path. A server would make a new and empty store there.

const quoteMarks = "\"'`“”„‘’«»"

// misreading returns why a path is probably not the one that was meant, or "".
func misreading(path string) string {
	for _, mistake := range []struct{ pattern, cause string }{
		{`^#|\s#|\s;`, "has a comment in it: put that on a line of its own"},
		{`^~|/~(/|$)`, "has a ~, which only a shell expands: write the full path"},
		{`\$[A-Za-z_{(]|^%\w+%`, "has a variable in it that nothing has expanded: write the full path"},
		{`^[` + quoteMarks + `]|[` + quoteMarks + `]$`, "has a quotation mark as part of its name: remove that"},
		{`\s[A-Z][A-Z_]*=`, "has another setting in it: put that on a line of its own"},
		{`^\w+://`, "is a URL: give a path"},
		{`^[\s=]|[\s;,\\]$`, "begins or ends with a stray space or punctuation mark: remove that"},
	} {
		if regexp.MustCompile(mistake.pattern).MatchString(path) {
			return mistake.cause
		}
	}
	characters := []rune(path)
	for i, r := range characters {
		// Within a word, the two joiners are part of the spelling in Persian and other scripts.
		joins := unicode.Is(unicode.Join_Control, r) && i > 0 && i < len(characters)-1 && characters[i-1] > unicode.MaxASCII
		if !joins && (unicode.In(r, unicode.Cc, unicode.Cf) || r == '\u00a0') {
			return fmt.Sprintf("has the invisible character %U in it: type the path again", r)
		}
	}
	return ""
}

// refuseMisread refuses a path for a cause, unless the name is in use. Then it warns.
func refuseMisread(path, cause string) (warning string, err error) {
	if cause == "" {
		return "", nil
	}
	if isOccupied(path) || isOddAboveOnly(path) {
		return fmt.Sprintf("using %q as it is written, since that name exists, although it %s", path, cause), nil
	}
	return "", fmt.Errorf("%q %s", path, cause)
}

// isOddAboveOnly reports whether all that is odd in an absolute path is the name of a directory
// above it that is in use, such as a disk that is mounted at "/media/disk #2".
func isOddAboveOnly(path string) bool {
	if !filepath.IsAbs(path) {
		return false
	}
	path = filepath.Clean(path)
	parent := filepath.Dir(path)
	for parent != filepath.Dir(parent) && !isOccupied(parent) {
		parent = filepath.Dir(parent)
	}
	return misreading(parent) != "" && misreading(strings.TrimPrefix(path, parent)) == ""
}

// checkBackendPaths looks for the same mistakes in the values of --backend. It reads each URL
// as it was written, so percent-encoding says that a character is meant.
func checkBackendPaths(values pflag.SliceValue) (warnings []string, err error) {
	const joined = "has a second back end in it: put a comma between them"
	another := regexp.MustCompile(`[\s;]([\w-]+=)?(file|s3)://`)
	for _, spec := range splitList(strings.Join(values.GetSlice(), ",")) {
		name, address, _ := strings.Cut(spec, "=")
		written, isFile := strings.CutPrefix(address, "file://")
		cause := misreading(written)
		if another.MatchString(address) {
			cause = joined
		}
		// Any other URL may hold a secret, and is not shown.
		if !isFile && cause == joined {
			return nil, fmt.Errorf("the URL of %q %s", name, joined)
		}
		path, err := url.PathUnescape(written)
		if !isFile || err != nil {
			continue // parseBackends judges it.
		}
		if at := another.FindStringIndex(path); at != nil && cause == joined && !isOccupied(path) {
			return nil, fmt.Errorf("the URL of %q, after %q, %s", name, path[:at[0]], joined)
		}
		warning, err := refuseMisread(path, cause)
		if err != nil {
			return nil, err
		}
		if warning != "" {
			warnings = append(warnings, "--backend: "+warning)
		}
	}
	return warnings, nil
}
