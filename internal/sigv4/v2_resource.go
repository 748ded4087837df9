package sigv4

import (
	"cmp"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Subresource reports whether a query parameter picks an S3 operation, or the
// version or part that one acts on. A signature of Version 2 must cover every
// such parameter, or it would serve for operations that its signer never meant.
// That includes those which are newer than the lists in most signers: their
// operations need Version 4 there.
func Subresource(name string) bool {
	switch name {
	case "abac", "accelerate", "acl", "analytics", "annotation", "attributes", "cors", "delete", "encryption",
		"intelligent-tiering", "inventory", "legal-hold", "lifecycle", "list-type", "location", "logging",
		"metrics", "notification", "object-lock", "ownershipControls", "partNumber", "policy", "policyStatus",
		"publicAccessBlock", "renameObject", "replication", "requestPayment", "restore", "retention", "select",
		"session", "tagging", "torrent", "uploadId", "uploads", "versionId", "versioning", "versions", "website":
		return true
	}
	return strings.HasPrefix(name, "metadata") && name != "metadata"
}

// SubresourceInAnyCase is [Subresource] for a name whose capitals may be wrong.
func SubresourceInAnyCase(name string) bool {
	name = strings.ToLower(name)
	switch name {
	case "ownershipcontrols", "partnumber", "policystatus", "publicaccessblock", "renameobject", "requestpayment", "uploadid", "versionid":
		return true
	}
	return Subresource(name)
}

func signedInV2(name string) bool {
	switch name {
	case "response-cache-control", "response-content-disposition", "response-content-encoding",
		"response-content-language", "response-content-type", "response-expires",
		"defaultObjectAcl", "select-type", "storageClass":
		return true
	case "list-type":
		// No signer covers it, and it only picks the form of the same listing.
		return false
	}
	return Subresource(name)
}

// canonicalResources returns the spellings of what a request addresses, the
// documented one first. All of them mean the same to the server.
func canonicalResources(r *http.Request, query url.Values, domain string) ([]string, error) {
	suffixes, err := canonicalSubresources(query, r.URL.RawQuery)
	if err != nil {
		return nil, err
	}
	var resources []string
	for _, path := range canonicalPaths(r, domain) {
		for _, suffix := range suffixes {
			resources = append(resources, path+suffix)
		}
	}
	return resources, nil
}

func canonicalPaths(r *http.Request, domain string) []string {
	path := cmp.Or(r.URL.EscapedPath(), "/")
	if bucket := HostedBucket(r.Host, domain); bucket != "" {
		return []string{"/" + bucket + path}
	}
	if path != "/" && strings.Count(r.URL.Path, "/") == 1 {
		// botocore asks for /bucket and signs /bucket/.
		return []string{path, path + "/"}
	}
	return []string{path}
}

// HostedBucket returns the bucket that a host of the form BUCKET.domain names,
// or "". domain is in lower case, and may be empty.
func HostedBucket(host, domain string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if bucket, ok := strings.CutSuffix(strings.ToLower(host), "."+domain); ok && domain != "" {
		return bucket
	}
	return ""
}

// canonicalSubresources has up to two results, as signers disagree on "?acl=":
// minio-go drops the equals sign and botocore keeps it.
func canonicalSubresources(query url.Values, raw string) ([]string, error) {
	var bare, asSent []string
	sent := strings.Split(raw, "&")
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if !signedInV2(name) {
			continue
		}
		keepsEquals := slices.Contains(sent, name+"=")
		for _, value := range query[name] {
			pair := name + "=" + value
			switch {
			case hidesParameter(pair):
				return nil, refuse(CodeInvalidArgument, "Signature Version 2 cannot tell this value from several parameters. Use Version 4.",
					Detail{"ArgumentName", name})
			case value != "":
				bare, asSent = append(bare, pair), append(asSent, pair)
			case keepsEquals:
				bare, asSent = append(bare, name), append(asSent, pair)
			default:
				bare, asSent = append(bare, name), append(asSent, name)
			}
		}
	}
	if len(bare) == 0 {
		return []string{""}, nil
	}
	return slices.Compact([]string{"?" + strings.Join(bare, "&"), "?" + strings.Join(asSent, "&")}), nil
}

// hidesParameter guards against values being signed unescaped. Whoever holds a
// URL could otherwise fold its versionId into the value before it, keep the
// signature, and read the current version instead.
func hidesParameter(pair string) bool {
	return slices.ContainsFunc(strings.Split(pair, "&")[1:], func(rest string) bool {
		name, _, _ := strings.Cut(rest, "=")
		return signedInV2(name)
	})
}
