// Package bucketname has the rules for the names of buckets and of their views.
package bucketname

import (
	"net/netip"
	"slices"
	"strings"

	"s3gateway/meta"
)

// Fault returns a sentence on why no bucket can have a name, or nothing if one can.
func Fault(bucket meta.BucketName) string {
	name := string(bucket)
	_, notAddress := netip.ParseAddr(name)
	switch _, view := SplitView(bucket); {
	case len(name) < 3 || len(name) > 63:
		return "A bucket name must have from 3 to 63 characters."
	case slices.ContainsFunc(strings.Split(name, "."), badLabel):
		return "A bucket name must be a DNS name: lower-case letters, digits and inner hyphens, in labels joined by dots."
	case notAddress == nil:
		return "A bucket name cannot be an IP address."
	case reservedByS3(name), view != "":
		return "The bucket name has a reserved prefix or suffix."
	}
	return ""
}

func badLabel(label string) bool {
	return label == "" || label[0] == '-' || label[len(label)-1] == '-' ||
		strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-") != ""
}

// reservedByS3 reports names that SDKs take for access points and the like.
func reservedByS3(name string) bool {
	for _, suffix := range []string{"-s3alias", "--ol-s3", ".mrap", "--x-s3", "--table-s3"} {
		if strings.HasSuffix(name, suffix) {
			return true
		}
	}
	return strings.HasPrefix(name, "xn--") || strings.HasPrefix(name, "sthree-")
}

// SplitView takes apart the names of a bucket's read-only views: NAME--snap-N,
// NAME--snap-latest and NAME--at-YYYYMMDDtHHMMSSz. Any other has no suffix.
func SplitView(full meta.BucketName) (bucket meta.BucketName, suffix string) {
	at := strings.LastIndex(string(full), "--")
	if at < 0 {
		return full, ""
	}
	suffix = string(full[at+2:])
	digits := func(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }
	which, isSnapshot := strings.CutPrefix(suffix, "snap-")
	when, isTime := strings.CutPrefix(suffix, "at-")
	if isSnapshot && (which == "latest" || digits(which)) ||
		isTime && len(when) == 16 && digits(when[:8]) && when[8] == 't' && digits(when[9:15]) && when[15] == 'z' {
		return full[:at], suffix
	}
	return full, ""
}

// ViewHint returns a sentence on how to spell a view, for a name that is nearly that of one.
// For any other name it returns nothing.
func ViewHint(name meta.BucketName) string {
	if _, suffix := SplitView(name); suffix != "" {
		return ""
	}
	lower := strings.ToLower(string(name))
	if _, suffix := SplitView(meta.BucketName(lower)); suffix != "" {
		return "The name of a view is all in lower case: " + lower + "."
	}
	if strings.Contains(lower, "--at-") || strings.Contains(lower, "--snap") {
		return "A view is named like NAME--snap-3, NAME--snap-latest or NAME--at-20300131t120000z, in lower case and in UTC."
	}
	return ""
}
