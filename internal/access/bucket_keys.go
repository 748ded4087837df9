package access

import (
	"s3gateway/internal/policy"
	"s3gateway/meta"
)

// ownedRequest adds the bucket's owner to a request's condition keys, so that it is the same
// by every way to the bucket.
type ownedRequest struct {
	Request
	owner meta.UserID
}

// Values implements policy.Context.
func (r ownedRequest) Values(key policy.Key) ([]string, bool) {
	if key == policy.KeyResourceAccount {
		return []string{string(r.owner)}, true
	}
	return r.Request.Values(key)
}
