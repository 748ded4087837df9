package s3api

import (
	"net/http"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// picksOperation reports whether a parameter makes a request another operation than it would be
// without. All others are ignored, as S3 ignores them: SDKs copy headers into the URLs that they
// presign, and applications add parameters of their own.
//
// A write is held to more, since it must never overwrite or delete an object by mistake. A
// parameter with an empty value may be tomorrow's operation, which SDKs write as ?name or as
// ?name=, and one of S3's that is misspelt was surely meant.
func (r *request) picksOperation(name string) bool {
	lower, empty := strings.ToLower(name), slices.Contains(r.query[name], "")
	if r.level == objectLevel && r.Method != http.MethodDelete && !empty && onlyForBuckets(lower) {
		return false
	}
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		return sigv4.Subresource(name) || picksMinIOOperation(name)
	}
	joined := strings.Join(strings.FieldsFunc(lower, func(c rune) bool { return strings.ContainsRune("-_. ", c) }), "")
	if sigv4.SubresourceInAnyCase(name) || sigv4.SubresourceInAnyCase(joined) || picksMinIOOperation(name) || picksForeignWrite(lower) {
		return true
	}
	// Without its version, a DELETE would take the current one.
	if r.Method == http.MethodDelete && len(joined) <= 2*len("versionid") && levenshtein.ComputeDistance(joined, "versionid") <= 2 {
		return true
	}
	return empty && !mayBeEmpty(lower)
}

// onlyForBuckets knows S3's subresources, in lower case, that no object has. With a value, on
// an object, such a name is an application's own.
func onlyForBuckets(name string) bool {
	switch name {
	case "abac", "accelerate", "analytics", "cors", "intelligent-tiering", "inventory", "lifecycle", "list-type", "location",
		"logging", "metrics", "notification", "ownershipcontrols", "policy", "policystatus", "publicaccessblock",
		"replication", "requestpayment", "session", "versioning", "versions", "website":
		return true
	}
	// These are the tables of S3 Metadata.
	return strings.HasPrefix(name, "metadata") && name != "metadata"
}

// picksForeignWrite knows the parameters, in lower case, by which other stores change a part of
// an object, its metadata or one of its versions. Run as a plain PUT or DELETE, such a request
// would destroy the object.
func picksForeignWrite(name string) bool {
	switch name {
	case "append", "position", // Ceph, Alibaba OSS and Huawei OBS.
		"symlink", "seal", "objectmeta", "live", "vod", // OSS.
		"modify", "truncate", "rename", "metadata", // OBS.
		"compose", "upload_id", "generation", // Google Cloud Storage.
		"ifgenerationmatch", "ifgenerationnotmatch", "ifmetagenerationmatch", "ifmetagenerationnotmatch",
		"comp", "blockid", // Azure.
		"multipart-manifest", "extract-archive": // Swift, which Ceph serves too.
		return true
	}
	return slices.ContainsFunc([]string{"x-oss-", "x-obs-", "x-cos-", "x-goog-", "x-image-", "rgwx-"}, func(prefix string) bool {
		return strings.HasPrefix(name, prefix)
	})
}

// picksMinIOOperation knows what MinIO's clients ask of it alone. They would misread an object
// or a listing that came in place of the answer.
func picksMinIOOperation(name string) bool {
	switch name {
	case "lambdaArn", "replication-check", "replication-metrics", "replication-reset", "replication-reset-cancel", "replication-reset-status":
		return true
	}
	return false
}

// mayBeEmpty knows the names, in lower case, that no operation of S3 will ever have.
func mayBeEmpty(name string) bool {
	return strings.HasPrefix(name, "x-") || strings.HasPrefix(name, "response-") || name == "content-md5" || meta.StandardHeader(name) != ""
}

// standsForHeader reports whether a parameter asks for what the header of its name does, so
// that a write must either obey it or be refused.
func standsForHeader(name string) bool {
	switch strings.ToLower(name) {
	case "if-match", "if-none-match", "if-unmodified-since":
		return true
	}
	return hasPrefixFold(name, "x-amz-")
}

// unhoistHeaders turns parameters back into the headers that SDKs move into the query when
// they presign. The signature covers them there, except for the conditions in a URL of
// Version 2, which can only narrow what it allows.
func (r *request) unhoistHeaders() error {
	if r.signed.Version == sigv4.V4 {
		for name, values := range sigv4.SignedHeadersInQuery(r.Header, r.query) {
			if err := r.unhoist(name, values); err != nil {
				return err
			}
		}
	}
	for name, values := range r.query {
		if !standsForHeader(name) {
			continue
		}
		if err := r.unhoist(name, values); err != nil {
			return err
		}
	}
	return nil
}

func (r *request) unhoist(name string, values []string) error {
	header := http.CanonicalHeaderKey(name)
	if r.Header[header] != nil {
		return nil
	}
	// The JavaScript SDK presigns the CRC32 of the body that it does not have.
	if header == "X-Amz-Checksum-Crc32" && values[0] == "AAAAAA==" && r.ContentLength != 0 {
		return nil
	}
	if !validHeaderName(name) || !validHeaderValue(strings.Join(values, "")) {
		return invalidArgument(name, "", "The parameter is not valid as a header.")
	}
	r.Header[header] = values
	return nil
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}
