package s3api

import (
	"net/netip"
	"slices"
	"strings"

	"s3gateway/meta"
)

func checkBucketName(bucket meta.BucketName) error {
	name := string(bucket)
	_, notAddress := netip.ParseAddr(name)
	switch _, view := splitView(bucket); {
	case len(name) < 3 || len(name) > 63:
		return badRequest(codeInvalidBucketName, "A bucket name must have from 3 to 63 characters.")
	case slices.ContainsFunc(strings.Split(name, "."), badLabel):
		return badRequest(codeInvalidBucketName,
			"A bucket name must be a DNS name: lower-case letters, digits and inner hyphens, in labels joined by dots.")
	case notAddress == nil:
		return badRequest(codeInvalidBucketName, "A bucket name cannot be an IP address.")
	case reservedByS3(name), view != "":
		return badRequest(codeInvalidBucketName, "The bucket name has a reserved prefix or suffix.")
	}
	return nil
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
