package policy

import (
	"fmt"
	"testing"
)

func holds(t *testing.T, operators string, ctx Context) bool {
	t.Helper()
	return mustParse(t, document(allowIf(operators))).Evaluate(get("", "a", ctx)) == Allow
}

// TestOperators also checks, for each row, the opposite operator, the IfExists
// forms and an absent key.
func TestOperators(t *testing.T) {
	for _, test := range []struct {
		name, opposite, operands string
		matching, other          []string
	}{
		{"StringEquals", "StringNotEquals", `["a*","",7]`, []string{"a*", "", "7"}, []string{"ab", "A*"}},
		{"StringEquals", "StringNotEquals", `["${aws:username}/","${aws:userid}"]`, []string{"ann/"}, []string{"/", ""}},
		{"StringEqualsIgnoreCase", "StringNotEqualsIgnoreCase", `["Éa","ß"]`, []string{"éA", "ẞ"}, []string{"é", "éab"}},
		{"StringLike", "StringNotLike", `["a/*","?"]`, []string{"a/", "a/b/c", "é"}, []string{"A/b", "", "ab"}},
		{"NumericEquals", "NumericNotEquals", `[10,"1.2"]`, []string{"10", "010", "1.20"}, []string{"9", "ten", "", "0xap0"}},
		{"NumericLessThan", "", `10`, []string{"9", "-11"}, []string{"10", "100", "NaN", "-Inf"}},
		{"NumericLessThanEquals", "", `10`, []string{"9", "10"}, []string{"10.5"}},
		{"NumericGreaterThan", "", `10`, []string{"11"}, []string{"10", "9"}},
		{"NumericGreaterThanEquals", "", `10`, []string{"10", "11"}, []string{"9"}},
		{
			"DateEquals", "DateNotEquals", `"2020-01-01T00:00:00Z"`,
			[]string{"1577836800", "2020", "2020-01", "2020-01-01", "2020-01-01T01:00+01:00", "2020-01-01T00:00:00"},
			[]string{"2020-01-01T00:00:00.001Z", "today"},
		},
		{"DateLessThan", "", `1577836800`, []string{"2019-12-31T23:59:59Z"}, []string{"2020", "2021", "never"}},
		{"DateLessThanEquals", "", `"2020"`, []string{"2019", "2020"}, []string{"2021"}},
		{"DateGreaterThan", "", `"2020"`, []string{"2021"}, []string{"2019", "2020"}},
		{"DateGreaterThanEquals", "", `"2020"`, []string{"2020", "2021"}, []string{"2019"}},
		{"Bool", "", `false`, []string{"false"}, []string{"true", "no"}},
		{"Bool", "", `"True"`, []string{"true"}, []string{"false", "1"}},
		{
			"IpAddress", "NotIpAddress", `["10.1.2.3/16","192.0.2.7","fe80::/64","::ffff:198.51.100.0/120"]`,
			[]string{"10.1.255.1", "::ffff:10.1.0.1", "192.0.2.7", "fe80::1%eth0", "198.51.100.9"},
			[]string{"10.2.0.1", "192.0.2.8", "2001:db8::1", "host"},
		},
		{
			"ArnLike", "ArnNotLike", `"arn:aws:iam::*:user/a*"`,
			[]string{"arn:aws:iam:::user/ann", "arn:aws:iam::1:user/a:b"},
			[]string{"arn:aws:iam::1:2:user/ann", "arn:aws:iam::1:user/Ann", "arn:aws"},
		},
		{"ArnEquals", "ArnNotEquals", `"arn:aws:iam::${aws:username}:r??t"`, []string{"arn:aws:iam::ann:root"}, []string{"arn:aws:iam::bob:root"}},
		{"ArnLike", "ArnNotLike", `"*"`, []string{"arn:aws:s3:::a"}, []string{"a"}},
	} {
		check := func(name string, values []string, want bool) {
			operators := fmt.Sprintf(`%q:{"s3:prefix":%s}`, name, test.operands)
			if got := holds(t, operators, keyValues{KeyPrefix: values, KeyUsername: {"ann"}}); got != want {
				t.Errorf("%s for %q = %v, want %v", operators, values, got, want)
			}
		}
		for name, negated := range map[string]bool{test.name: false, test.opposite: true} {
			if name == "" {
				continue
			}
			check(name, nil, negated)
			check(name+"IfExists", nil, true)
			for _, form := range []string{name, name + "IfExists"} {
				for _, value := range test.matching {
					check(form, []string{value}, !negated)
				}
				for _, value := range test.other {
					check(form, []string{value}, negated)
				}
			}
		}
	}
}

func TestQuantifiers(t *testing.T) {
	requests := [4][]string{nil, {"a", "b"}, {"a", "x"}, {"x", "y"}}
	for name, want := range map[string][4]bool{
		"StringEquals":                     {false, true, true, false},
		"StringNotEquals":                  {true, false, false, true},
		"ForAllValues:StringEquals":        {true, true, false, false},
		"ForAllValues:StringNotEquals":     {true, false, false, true},
		"ForAnyValue:StringEquals":         {false, true, true, false},
		"ForAnyValue:StringNotEquals":      {false, false, true, true},
		"ForAnyValue:StringEqualsIfExists": {true, true, true, false},
	} {
		for i, values := range requests {
			operators := fmt.Sprintf(`%q:{"s3:RequestObjectTagKeys":["a","b","c"]}`, name)
			if got := holds(t, operators, keyValues{KeyRequestObjectTagKeys: values}); got != want[i] {
				t.Errorf("%s for %q = %v, want %v", name, values, got, want[i])
			}
		}
	}
}

func TestNullAndConjunction(t *testing.T) {
	ctx := keyValues{KeyPrefix: {""}, KeyDelimiter: {"/"}, KeyRequestObjectTag + "Team": {"red"}}
	for operators, want := range map[string]bool{
		``:                             true,
		`"Null":{"s3:prefix":"true"}`:  false,
		`"Null":{"s3:prefix":"false"}`: true,
		`"Null":{"s3:max-keys":true}`:  true,
		`"Null":{"s3:max-keys":false}`: false,

		`"StringEquals":{"s3:RequestObjectTag/Team":"red"}`:               true,
		`"StringEquals":{"s3:RequestObjectTag/team":"red"}`:               false,
		`"StringEquals":{"s3:prefix":"","s3:delimiter":"/"}`:              true,
		`"StringEquals":{"s3:prefix":"","s3:delimiter":"-"}`:              false,
		`"StringEquals":{"s3:prefix":""},"Null":{"s3:delimiter":"true"}`:  false,
		`"StringEquals":{"s3:prefix":""},"Null":{"s3:delimiter":"false"}`: true,
	} {
		if got := holds(t, operators, ctx); got != want {
			t.Errorf("%s = %v, want %v", operators, got, want)
		}
	}
}
