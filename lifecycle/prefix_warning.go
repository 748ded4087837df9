package lifecycle

import (
	"fmt"
	"net/url"
	"strings"

	"golang.org/x/text/unicode/norm"

	"s3gateway/meta"
)

// prefixWarning says that no key has a prefix, and what may have been meant. If some keys have
// it, it tells only of those that are missed for their accents. It is empty if all is well.
func prefixWarning(r meta.Reader, bucket meta.Bucket, prefix meta.Key) (string, error) {
	inUse := func(prefix string) (bool, error) {
		keys, err := r.Keys(meta.Scope{Bucket: bucket.ID, Prefix: meta.Key(prefix)}, "", 1)
		return len(keys) > 0, err
	}
	given := string(prefix)
	for _, other := range []string{norm.NFC.String(given), norm.NFD.String(given)} {
		if other == given {
			continue
		}
		found, err := inUse(other)
		if err != nil {
			return "", err
		}
		if found {
			return fmt.Sprintf("there are keys that begin with %+q, which looks the same as %+q but has its accents in another Unicode normal form", other, given), nil
		}
	}
	found, err := inUse(given)
	if err != nil || found {
		return "", err
	}
	if given == "" {
		return "the bucket is empty", nil
	}
	warning := fmt.Sprintf("no key begins with %q", given)
	meant, reasons := likelyPrefix(bucket.Name, given)
	if len(reasons) > 0 {
		warning += " (" + strings.Join(reasons, "; ") + ")"
	}
	for _, candidate := range []string{meant, strings.ToLower(meant)} {
		if candidate == "" || candidate == given {
			continue
		}
		found, err := inUse(candidate)
		if err != nil {
			return "", err
		}
		if found {
			return fmt.Sprintf("%s, but some begin with %q", warning, candidate), nil
		}
	}
	return warning, nil
}

// likelyPrefix undoes the habits of shells, URLs and file systems in a prefix, and names them.
func likelyPrefix(bucket meta.BucketName, prefix string) (meant string, reasons []string) {
	meant = prefix
	undo := func(mended, reason string) {
		if mended != meant {
			meant, reasons = mended, append(reasons, reason)
		}
	}
	undo(strings.TrimSpace(meant), "spaces count")
	undo(strings.ReplaceAll(meant, `\`, "/"), "folders end in a forward slash")
	undo(strings.TrimLeft(strings.TrimPrefix(meant, "./"), "/"), "a prefix has no slash at its start")
	undo(strings.TrimPrefix(strings.TrimPrefix(meant, "s3://"), string(bucket)+"/"), "a prefix leaves out the bucket")
	if at := strings.IndexAny(meant, "*?"); at >= 0 {
		undo(meant[:at], "a prefix has no wildcards")
	}
	if unescaped, err := url.PathUnescape(meant); err == nil {
		undo(unescaped, "a prefix is not URL-encoded")
	}
	return meant, reasons
}
