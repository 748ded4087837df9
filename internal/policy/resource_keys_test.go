package policy

import (
	"fmt"
	"strings"
	"testing"
)

func TestKeysOfABACAndKMSAreAbsent(t *testing.T) {
	for key := range strings.FieldsSeq(`aws:ResourceTag/Team s3:BucketTag/Team aws:RequestTag/Team aws:TagKeys
		kms:ViaService kms:CallerAccount kms:EncryptionContextKeys kms:EncryptionContext:aws:s3:arn`) {
		p := mustParse(t, document(allowIf(fmt.Sprintf(`"Null":{%q:"true"}`, key))))
		if p.Evaluate(get("", "a", claiming{})) != Allow || !p.Public() {
			t.Errorf("%s is present, or makes the policy private", key)
		}
	}
	const keyID = `{"s3:x-amz-server-side-encryption-aws-kms-key-id":"arn:aws:kms:us-east-1:111122223333:key/1"}`
	for operator, want := range map[string]bool{"ArnNotEqualsIfExists": true, "StringNotEquals": true, "StringEquals": false} {
		if got := holds(t, fmt.Sprintf("%q:%s", operator, keyID), keyValues{}); got != want {
			t.Errorf("%s on the id of a KMS key is %v", operator, got)
		}
	}
}

func TestTheResourcesAccountConfinesNobody(t *testing.T) {
	for _, key := range []string{"aws:ResourceAccount", "s3:ResourceAccount"} {
		p := mustParse(t, document(allowIf(fmt.Sprintf(`"StringEquals":{%q:"ann"}`, key))))
		if p.Evaluate(get("", "a", keyValues{KeyResourceAccount: {"ann"}})) != Allow || !p.Public() {
			t.Errorf("%s is not looked up, or makes the policy private", key)
		}
	}
}

func TestTheRegionConfinesNobody(t *testing.T) {
	if !mustParse(t, document(allowIf(`"StringEquals":{"aws:RequestedRegion":"us-east-1"}`))).Public() {
		t.Error("the region makes the policy private")
	}
}
