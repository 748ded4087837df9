package policy

import "testing"

func TestPublic(t *testing.T) {
	named := object(allow, `"Principal":{"AWS":"arn:aws:iam::ann:root"}`, anyAction, everything)
	for _, test := range []struct {
		statements string
		want       bool
	}{
		{named, false},
		{allowIf(``), true},
		{named + "," + allowIf(``), true},
		{object(allow, `"Principal":{"AWS":["ann","*"]}`, anyAction, everything), true},
		{object(deny, everyone, anyAction, everything), false},
		{allowIf(`"IpAddress":{"aws:SourceIp":["10.0.0.0/32","11.0.0.0/8","2001:db8::/32","fc00::/7"]}`), false},
		{allowIf(`"IpAddress":{"aws:SourceIp":["10.0.0.0/32","10.0.0.0/7"]}`), true},
		{allowIf(`"IpAddress":{"aws:SourceIp":"2001:db8::/31"}`), true},
		{allowIf(`"IpAddress":{"aws:SourceIp":"fc00::/6"}`), true},
		{allowIf(`"IpAddress":{"aws:SourceIp":"::ffff:0:0/96"}`), true},
		{allowIf(`"IpAddress":{"aws:Referer":"10.0.0.1"}`), true},
		{allowIf(`"NotIpAddress":{"aws:SourceIp":"10.0.0.1"}`), true},
		{allowIf(`"Bool":{"aws:SecureTransport":true}`), true},
		{allowIf(`"Bool":{"aws:SecureTransport":true},"StringEquals":{"aws:userid":"ann"}`), false},
		{allowIf(`"StringLike":{"aws:username":"ann"}`), false},
		{allowIf(`"ForAnyValue:StringEquals":{"aws:PrincipalAccount":"ann"}`), false},
		{allowIf(`"ForAllValues:StringEquals":{"aws:username":"ann"}`), true},
		{allowIf(`"ForAnyValue:StringNotEquals":{"aws:userid":"ann"}`), true},
		{allowIf(`"StringEqualsIfExists":{"aws:username":"ann"}`), true},
		{allowIf(`"StringLike":{"aws:userid":["ann","b*"]}`), true},
		{allowIf(`"StringLike":{"aws:userid":"an?"}`), true},
		{allowIf(`"StringEquals":{"aws:userid":"${aws:username}"}`), true},
		{allowIf(`"StringEqualsIgnoreCase":{"aws:userid":"Anonymous"}`), true},
		{allowIf(`"StringEquals":{"aws:Referer":"secret"}`), true},
		{allowIf(`"Null":{"aws:username":false}`), true},
		{allowIf(`"ArnEquals":{"aws:PrincipalArn":"arn:aws:iam::ann:root"}`), false},
		{allowIf(`"ArnEquals":{"aws:PrincipalArn":"arn:aws:iam::*:root"}`), true},
		{allowIf(`"ArnEquals":{"aws:Referer":"arn:aws:iam::ann:root"}`), true},
	} {
		if got := mustParse(t, document(test.statements)).Public(); got != test.want {
			t.Errorf("%s: public = %v, want %v", test.statements, got, test.want)
		}
	}
}
