package access_test

import (
	"encoding/json"
	"strings"
	"testing"

	"s3gateway/internal/access"
	"s3gateway/internal/policy"
)

// If a stored policy did not load, not even its owner could replace it.
func TestPolicyThatCannotMatchIsRefusedButStillLoads(t *testing.T) {
	const text = `{"Statement": {"Effect": "Deny", "Principal": "*", "Action": ["s3:GetObject", "s3:DeleteObject"],
		"Resource": "*", "Condition": {"Null": {"s3:ExistingObjectTag/open": true}}}}`
	if _, err := access.ParsePolicy("b", text); err == nil || !strings.Contains(err.Error(), `"s3:DeleteObject"`) {
		t.Errorf("got %v, want a refusal that names the action", err)
	}
	stored, err := json.Marshal(access.Document{Bucket: "b", Text: text})
	if err != nil {
		t.Fatal(err)
	}
	var loaded access.Document
	if err := json.Unmarshal(stored, &loaded); err != nil {
		t.Fatal(err)
	}
	if got := loaded.Parsed().Evaluate(policy.Request{Action: "s3:GetObject", Bucket: "b", Key: "k"}); got != policy.Deny {
		t.Errorf("the stored policy says %d, want Deny", got)
	}
}
