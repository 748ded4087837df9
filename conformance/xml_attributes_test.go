package conformance

import (
	"net/http"
	"strings"
	"testing"
)

// The gateway's choice.
func TestValuesInAttributesAreRefused(t *testing.T) {
	rule := func(start string) string {
		return "<LifecycleConfiguration>\n" + start + "<Status>Enabled</Status><Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>"
	}
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		for _, r := range []request{
			withDocument(http.MethodPut, "", "lifecycle", rule(`<Rule Prefix="logs/">`)),
			withDocument(http.MethodPut, "", "lifecycle", rule(`<Rule><Filter Prefix="logs/"/>`)),
			withDocument(http.MethodPut, "", "lifecycle", rule(`<Rule><Prefix value="logs/"/>`)),
			withDocument(http.MethodPost, "", "delete", "<Delete>\n"+`<Object VersionId="1"><Key>k</Key></Object></Delete>`),
			withDocument(http.MethodPut, "", "publicAccessBlock", "\n"+`<PublicAccessBlockConfiguration BlockPublicAcls="true"/>`),
			withDocument(http.MethodPut, "k", "tagging", "<Tagging>\n"+`<TagSet keep="yes"/></Tagging>`),
		} {
			if doc := b.do(t, r).wantError(t, "MalformedXML"); !strings.Contains(doc.Message, "line 2") || !strings.Contains(doc.Message, "attribute") {
				t.Errorf("%s: %q names no line or no attribute", r.body, doc.Message)
			}
		}
		b.wantContent(t, "k", "content")
		b.do(t, withDocument(http.MethodPut, "", "lifecycle", rule(`<Rule xmlns="urn:a" xsi:type="Rule"><Prefix>logs/</Prefix>`))).wantStatus(t, http.StatusOK)
		declared := `<Tagging version="1.0" schemaLocation="s3.xsd" xlmns="http://s3.amazonaws.com/doc/2006-03-01/"><TagSet/></Tagging>`
		b.do(t, withDocument(http.MethodPut, "k", "tagging", declared)).wantStatus(t, http.StatusOK)
	})
}

func TestDeleteObjectsTakesControlCharacters(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for written, echoed := range map[string]string{"c&#x01;d": "c&#x01;d", "c\x01d": "c\uFFFDd"} {
			b.putKeys(t, "c\x01d", "c\uFFFDd", "other")
			body := "<Delete><Object><Key>" + written + "</Key></Object><Object><Key>other</Key></Object></Delete>"
			reply := b.do(t, withDocument(http.MethodPost, "", "delete", body)).wantStatus(t, http.StatusOK)
			if !strings.Contains(reply.body, "<Deleted><Key>"+echoed+"</Key>") {
				t.Errorf("%q gave %q", written, reply.body)
			}
			b.wantAbsent(t, "c\x01d")
			b.wantAbsent(t, "other")
			b.wantContent(t, "c\uFFFDd", "c\uFFFDd")
		}
	})
}

func TestDeleteObjectsWithAnEmptyKeyDeletesNothing(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "k")
		body := "<Delete><Object><Key>k</Key></Object><Object><Key/></Object></Delete>"
		reply := b.do(t, withDocument(http.MethodPost, "", "delete", body)).wantStatus(t, http.StatusBadRequest)
		if !strings.Contains(reply.body, "<Code>UserKeyMustBeSpecified</Code>") {
			t.Errorf("got %q", reply.body)
		}
		b.wantContent(t, "k", "k")
	})
}
