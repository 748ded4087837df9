package policy

import (
	"fmt"
	"strings"
	"testing"
)

// claiming has a value for every key, as if a request could set it.
type claiming struct{}

func (claiming) Values(Key) ([]string, bool) { return []string{"true"}, true }

func TestKeysThatNoRequestHas(t *testing.T) {
	for key := range strings.FieldsSeq(`aws:SourceVpce aws:SourceVpc aws:VpcSourceIp aws:SourceArn aws:SourceAccount aws:SourceOrgID
		aws:PrincipalOrgID aws:PrincipalOrgPaths aws:PrincipalTag/Team aws:PrincipalServiceNamesList aws:CalledVia aws:MultiFactorAuthAge
		aws:MultiFactorAuthPresent aws:TokenIssueTime s3:DataAccessPointAccount s3:DataAccessPointArn s3:AccessPointNetworkOrigin
		s3:InventoryAccessibleOptionalFields`) {
		for operator, want := range map[string]bool{
			"Null": true, "StringEquals": false, "StringNotEquals": true, "BoolIfExists": true,
			"ForAllValues:StringEquals": true, "ForAnyValue:StringEquals": false,
		} {
			p := mustParse(t, document(allowIf(fmt.Sprintf(`%q:{%q:"true"}`, operator, key))))
			allowed := p.Evaluate(get("", "a", claiming{})) == Allow
			if allowed != want || allowed && !p.Public() {
				t.Errorf("%s on %s: allowed is %v, and public %v", operator, key, allowed, p.Public())
			}
		}
	}
}

func TestNoRequestComesFromAService(t *testing.T) {
	for _, key := range []string{"aws:PrincipalIsAWSService", "aws:ViaAWSService"} {
		for _, value := range []bool{false, true} {
			p := mustParse(t, document(allowIf(fmt.Sprintf(`"Bool":{%q:%v}`, key, value))))
			if allowed := p.Evaluate(get("ann", "a", claiming{})) == Allow; allowed == value || !p.Public() {
				t.Errorf("%s is %v: allowed is %v, and public %v", key, value, allowed, p.Public())
			}
		}
	}
	for _, service := range []string{
		`{"Service":["logging.s3.amazonaws.com"]}`,
		`{"AWS":"arn:aws:iam::cloudfront:user/CloudFront Origin Access Identity E1"}`,
	} {
		allows := mustParse(t, document(object(allow, `"Principal":`+service, anyAction, everything)))
		spares := mustParse(t, document(object(deny, `"NotPrincipal":`+service, anyAction, everything)))
		for _, user := range []string{"", "ann", "logging.s3.amazonaws.com", "cloudfront"} {
			if allows.Evaluate(get(user, "a", nil)) != Unmentioned || spares.Evaluate(get(user, "a", nil)) != Deny {
				t.Errorf("%s includes %q", service, user)
			}
		}
		if allows.Public() || len(allows.Users()) > 0 {
			t.Errorf("%s: public is %v, and the users are %q", service, allows.Public(), allows.Users())
		}
	}
}

func TestAFixedOriginIsNotPublic(t *testing.T) {
	for condition, want := range map[string]bool{
		`"StringEquals":{"aws:SourceVpce":"vpce-1"}`:         false,
		`"StringEquals":{"aws:PrincipalOrgID":"o-1"}`:        false,
		`"ArnLike":{"aws:SourceArn":"arn:aws:s3:::logs"}`:    false,
		`"StringLike":{"aws:SourceVpc":"vpc-*"}`:             true,
		`"StringEqualsIfExists":{"aws:SourceVpce":"vpce-1"}`: true,
		`"StringNotEquals":{"aws:SourceVpce":"vpce-1"}`:      true,
		`"StringEquals":{"aws:ViaAWSService":"false"}`:       true,
	} {
		if got := mustParse(t, document(allowIf(condition))).Public(); got != want {
			t.Errorf("%s: public is %v", condition, got)
		}
	}
}

func TestAnAbsentKeyAsAVariable(t *testing.T) {
	p := mustParse(t, document(object(allow, everyone, anyAction, `"Resource":"arn:aws:s3:::photos/${aws:PrincipalTag/team, 'none'}/*"`)))
	if p.Evaluate(get("ann", "none/a", claiming{})) != Allow || p.Evaluate(get("ann", "true/a", claiming{})) == Allow {
		t.Error("the variable does not have its default")
	}
}
