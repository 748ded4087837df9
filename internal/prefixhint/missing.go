// Package prefixhint words the warnings about a prefix that takes less or more than was meant.
package prefixhint

import (
	"fmt"
	"net/url"
	"strings"

	"golang.org/x/text/unicode/norm"

	"s3gateway/meta"
)

// Warnings says that no key has a prefix, and what may have been meant. If some keys have
// it, it tells only of those that are missed for their accents. It is empty if all is well.
func Warnings(r meta.Reader, bucket meta.Bucket, prefix meta.Key) ([]string, error) {
	others, err := OtherSpellings(r, bucket, prefix)
	if err != nil || len(others) > 0 {
		return others, err
	}
	found, err := inUse(r, bucket, string(prefix))
	if err != nil || found {
		return nil, err
	}
	warning, err := describeMissing(r, bucket, string(prefix))
	if err != nil {
		return nil, err
	}
	return []string{warning}, nil
}

// OtherSpellings tells of keys that a prefix misses for their accents.
func OtherSpellings(r meta.Reader, bucket meta.Bucket, prefix meta.Key) ([]string, error) {
	given := string(prefix)
	for _, other := range []string{norm.NFC.String(given), norm.NFD.String(given)} {
		if other == given {
			continue
		}
		found, err := inUse(r, bucket, other)
		if err != nil {
			return nil, err
		}
		if found {
			return []string{fmt.Sprintf("there are keys that begin with %+q, which looks the same as %+q but has its accents in another Unicode normal form", other, given)}, nil
		}
	}
	return nil, nil
}

func inUse(r meta.Reader, bucket meta.Bucket, prefix string) (bool, error) {
	keys, err := r.Keys(meta.Scope{Bucket: bucket.ID, Prefix: meta.Key(prefix)}, "", 1)
	return len(keys) > 0, err
}

func describeMissing(r meta.Reader, bucket meta.Bucket, given string) (string, error) {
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
		found, err := inUse(r, bucket, candidate)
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
