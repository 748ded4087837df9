package xmlread

import (
	"strings"
	"testing"
)

func TestForbiddenCharacters(t *testing.T) {
	for written, want := range map[string]string{
		"c&#x01;d": "c\x01d", "c&#1;d": "c\x01d", "c\x01d": "c\x01d", "\x00&#x1f;": "\x00\x1f", "\uFFFF&#xFFFE;": "\uFFFF\uFFFE",
		"&#xD;&#233;&amp;#x01;": "\ré&#x01;", "<![CDATA[&#x01;\x02&amp;]]>&#x03;": "&#x01;\x02&amp;\x03", "a<!-- \x01 -->b": "ab",
		"\uFDD0#1;": "\uFDD0#1;", "&#xFDD0;#1;": "\uFDD0#1;", "\uFDD0&amp;amp;": "\uFDD0&amp;", "\x01amp;": "\x01amp;",
	} {
		var got struct{ Key string }
		err := DecodeWith([]byte("<a><Key>"+written+"</Key></a>"), &got, Options{AllowForbidden: true})
		if err != nil || got.Key != want {
			t.Errorf("%+q is %+q (%v), want %+q", written, got.Key, err, want)
		}
	}
}

func TestAttributes(t *testing.T) {
	for attributes, refused := range map[string]bool{
		`xmlns="urn:a"`: false, `xmlns:s3="urn:a"`: false, `xsi:type="a"`: false, `xml:space="preserve"`: false,
		`xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="false"`: false,
		`value="a"`: true, `xmlns:s3="urn:a" s3:value="a"`: true, `xmlns="urn:a" value=""`: true,
	} {
		for _, document := range []string{"\n<a " + attributes + "><Key>k</Key></a>", "<a>\n<Key " + attributes + ">k</Key></a>"} {
			var got struct{ Key string }
			err := DecodeWith([]byte(document), &got, Options{RefuseAttributes: true})
			if refused && (err == nil || !strings.HasPrefix(err.Error(), "line 2: ")) || !refused && (err != nil || got.Key != "k") {
				t.Errorf("%q gave %q, %v", document, got.Key, err)
			}
		}
	}
}
