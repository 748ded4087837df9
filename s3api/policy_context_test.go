package s3api

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"s3gateway/internal/policy"
)

// A key that policies may name but that nothing answers would be absent for ever,
// and a Deny that tests it would never apply.
func TestEveryConditionKeyIsAnswered(t *testing.T) {
	raw := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/b/k", nil)
	q := (&request{Request: raw, handler: &handler{Options: Options{Now: time.Now}}}).asking("s3:GetObject")
	listed := []policy.Key{
		policy.KeyResourceAccount, // access.Bucket answers this.
		policy.KeyVersionID,       // access.Request answers this, and the next.
		policy.KeyExistingObjectTag, policy.KeyRequestObjectTag, policy.KeyRequestObjectTagKeys, policy.KeyPrefix, policy.KeyDelimiter, policy.KeyMaxKeys,
	}
	for _, key := range policy.Keys() {
		if _, known := q.value(key); !known && !slices.Contains(listed, key) {
			t.Errorf("nothing answers %s", key)
		}
	}
}
