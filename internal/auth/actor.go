package auth

import (
	"fmt"

	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// SourceHeader lets a caller whose key has no label say where a change comes from.
const SourceHeader = "X-Request-Source"

// Actor describes a caller for the audit trail. A claimed source that is not a
// short token is left out.
func (p Principal) Actor(signed sigv4.Result, claimed string) meta.Actor {
	key := string(signed.AccessKey)
	actor := meta.Actor{User: p.User, Auth: "anonymous", KeyPrefix: key[:min(8, len(key)/2)], Source: p.Source}
	if actor.Source == "" && validSource(claimed) {
		actor.Source = meta.Source(claimed)
	}
	if p.User == "" {
		return actor
	}
	method, version := "header", 4
	if signed.Method == sigv4.Presigned {
		method = "presigned"
	} else if signed.Body == nil {
		method = "form"
	}
	if signed.Version == sigv4.V2 {
		version = 2
	}
	actor.Auth = meta.AuthMethod(fmt.Sprintf("%s-v%d", method, version))
	return actor
}
