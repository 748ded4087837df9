package conformance

// These are the spellings of real clients, which S3 or MinIO accepts.

import (
	"encoding/xml"
	"net/http"
	"strings"
	"testing"
	"time"
)

// withDocument is a request whose body has the digest that some operations need.
func withDocument(method, key, query, body string) request {
	return request{method: method, key: key, query: query, body: body, header: headers{"Content-MD5": algMD5.of(body)}}
}

func TestPlusInCopySourceIsASpace(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "a b", "a+b")
		for spelling, key := range map[string]string{"a+b": "a b", "a%20b": "a b", "a%2Bb": "a+b", "a+b?versionId=null": "a b"} {
			b.copy(t, b.copyInput("copy", b.name+"/"+spelling))
			b.wantContent(t, "copy", key)

			u := b.newUpload(t, "parts")
			b.do(t, request{
				method: http.MethodPut, key: "parts", query: u.query() + "&partNumber=1", header: headers{"X-Amz-Copy-Source": b.name + "/" + spelling},
			}).wantStatus(t, http.StatusOK)
			equal(t, "parts", u.partETags(t), []string{etagOf(key)})
		}
	})
}

func TestPolicySeesTheKeyThatIsCopied(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "a b")
		b.do(t, withDocument(http.MethodPut, "", "policy", `{"Statement": [
			{"Effect": "Allow", "Principal": "*", "Action": ["s3:GetObject", "s3:PutObject"], "Resource": "arn:aws:s3:::`+b.name+`/*"},
			{"Effect": "Deny", "Principal": "*", "Action": "s3:PutObject", "Resource": "arn:aws:s3:::`+b.name+`/denied",
			 "Condition": {"StringEquals": {"s3:x-amz-copy-source": "`+b.name+`/a b"}}}]}`)).wantStatus(t, http.StatusNoContent)
		copying := request{method: http.MethodPut, key: "allowed", header: headers{"X-Amz-Copy-Source": b.name + "/a+b"}}
		b.send(t, b.unsigned(t, copying)).wantStatus(t, http.StatusOK)
		copying.key = "denied"
		b.send(t, b.unsigned(t, copying)).wantError(t, "AccessDenied")
	})
}

// The gateway's choice: S3 reads it as a space.
func TestPlusInPathIsAPlus(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "a b", "a+b")
		req := b.signed(t, request{method: http.MethodGet, key: "a+b"})
		req.URL.RawPath = req.URL.Path
		sameContent(t, b.send(t, req).wantStatus(t, http.StatusOK).body, "a+b")
	})
}

func TestXMLDeclarations(t *testing.T) {
	const declaration = `<?xml version="1.0" encoding=`
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, body := range []string{
			declaration + `"US-ASCII"?>` + deleteXML("&#233;"),
			declaration + `"ISO-8859-1"?>` + deleteXML("\xe9"),
			declaration + `"utf-16"?>` + deleteXML("é"),
			"\uFEFF" + `<?xml version="1.1"?>` + deleteXML("é"),
		} {
			b.putKeys(t, "é")
			b.do(t, withDocument(http.MethodPost, "", "delete", body)).wantStatus(t, http.StatusOK)
			b.wantAbsent(t, "é")
		}
		for query, body := range map[string]string{
			"versioning":        enableVersioningXML,
			"tagging":           "<Tagging><TagSet/></Tagging>",
			"publicAccessBlock": "<PublicAccessBlockConfiguration/>",
			"acl":               "<AccessControlPolicy><AccessControlList/></AccessControlPolicy>",
			"lifecycle":         "<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter/><Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>",
		} {
			b.do(t, withDocument(http.MethodPut, "", query, declaration+`"US-ASCII"?>`+body)).wantStatus(t, http.StatusOK)
		}
	})
}

func TestXMLElementNames(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		b := c.reserve(t, uniqueName())
		b.do(t, request{method: http.MethodPut, body: "<CreateBucketConstraint><LocationConstraint/></CreateBucketConstraint>"}).wantStatus(t, http.StatusOK)

		b.do(t, withDocument(http.MethodPut, "", "versioning",
			"<VersioningConfiguration><Status>\n Enabled\n</Status><MFADelete>Disabled</MFADelete><ExcludeFolders>false</ExcludeFolders></VersioningConfiguration>",
		)).wantStatus(t, http.StatusOK)
		equal(t, "versioning", b.versioning(t), "Enabled")
		for _, lacking := range []string{"<MFADelete>Enabled</MFADelete>", "<ExcludedPrefixes><Prefix>a</Prefix></ExcludedPrefixes>"} {
			body := "<VersioningConfiguration><Status>Enabled</Status>" + lacking + "</VersioningConfiguration>"
			b.do(t, withDocument(http.MethodPut, "", "versioning", body)).wantError(t, "NotImplemented")
		}

		u := b.newUpload(t, "k")
		b.do(t, request{method: http.MethodPut, key: "k", query: u.query() + "&partNumber=1", body: "part"}).wantStatus(t, http.StatusOK)
		b.do(t, request{method: http.MethodPost, key: "k", query: u.query(), body: "<CompletedMultipartUpload><Part><PartNumber>1</PartNumber>" +
			"<LastModified>2022-08-09T01:01:01Z</LastModified><ETag>" + etagOf("part") + "</ETag><Size>4</Size></Part></CompletedMultipartUpload>",
		}).wantStatus(t, http.StatusOK)
		b.wantContent(t, "k", "part")

		b.do(t, withDocument(http.MethodPut, "k", "tagging", "<Tagging><TagSet><Tag><Key>bare</Key></Tag></TagSet></Tagging>")).wantStatus(t, http.StatusOK)
		// An empty document that was meant otherwise clears nothing.
		b.do(t, withDocument(http.MethodPut, "k", "tagging", "<Retention/>")).wantError(t, "MalformedXML")
		b.do(t, withDocument(http.MethodPut, "", "publicAccessBlock", "<Retention/>")).wantError(t, "MalformedXML")
		equal(t, "tags", value(b.head(t, "k").TagCount), 1)

		b.do(t, withDocument(http.MethodPost, "", "delete", "<DeleteRequest><Object><Key>k</Key></Object></DeleteRequest>")).wantStatus(t, http.StatusOK)
		b.wantAbsent(t, "k")
	})
}

func TestOneBadEntryFailsAloneInDeleteObjects(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "empty id", "bad time", "good")
		long := strings.Repeat("k", 1025)
		got := b.do(t, withDocument(http.MethodPost, "", "delete", "<Delete>"+
			"<Object><Key>empty id</Key><VersionId/></Object>"+
			"<Object><Key>bad time</Key><LastModifiedTime>soon</LastModifiedTime></Object>"+
			"<Object><Key>"+long+"</Key></Object>"+
			"<Object><Key>good</Key></Object></Delete>")).wantStatus(t, http.StatusOK)
		type entry struct{ Key, Code string }
		var result struct{ Deleted, Error []entry }
		noError(t, xml.Unmarshal([]byte(got.body), &result))
		equal(t, "deleted", result.Deleted, []entry{{Key: "good"}})
		equal(t, "errors", result.Error, []entry{{"empty id", "NoSuchVersion"}, {"bad time", "InvalidArgument"}, {long, "KeyTooLongError"}})
		b.wantContent(t, "empty id", "empty id")
		b.wantContent(t, "bad time", "bad time")
		b.wantAbsent(t, "good")
	})
}

func TestDatesInConditions(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		modified := value(b.head(t, "k").LastModified).In(time.FixedZone("", -7*3600))
		for _, past := range []string{"Tue, 9 Aug 2022 01:01:01 GMT", "Tue, 09 Aug 2022 01:01:01 UTC", "Tue, 09 Aug 2022 01:01:01 +0200", "2022-08-09T01:01:01Z"} {
			b.do(t, request{method: http.MethodGet, key: "k", header: headers{"If-Unmodified-Since": past}}).wantError(t, "PreconditionFailed")
			b.do(t, request{method: http.MethodPut, key: "copy", header: headers{
				"X-Amz-Copy-Source": b.source("k", current), "X-Amz-Copy-Source-If-Unmodified-Since": past,
			}}).wantError(t, "PreconditionFailed")
		}
		same := modified.Format(time.RFC1123Z)
		b.do(t, request{method: http.MethodGet, key: "k", header: headers{"If-Modified-Since": same}}).wantStatus(t, http.StatusNotModified)
		b.do(t, request{method: http.MethodGet, key: "k", header: headers{"If-Range": same, "Range": "Bytes=0-1"}}).wantStatus(t, http.StatusPartialContent)
		b.do(t, request{method: http.MethodDelete, key: "k", header: headers{"X-Amz-If-Match-Last-Modified-Time": same}}).wantStatus(t, http.StatusNoContent)
	})
}

func TestDatesInRetention(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		b := c.reserve(t, uniqueName())
		b.do(t, request{method: http.MethodPut, header: headers{"X-Amz-Bucket-Object-Lock-Enabled": "true"}}).wantStatus(t, http.StatusOK)
		for _, until := range []string{"2099-01-02T05:04:05+0200", "2099-01-02T03:04:05", "20990102T030405Z", "Fri, 2 Jan 2099 03:04:05 GMT"} {
			put := withDocument(http.MethodPut, "k", "", "content")
			put.header["X-Amz-Object-Lock-Mode"], put.header["X-Amz-Object-Lock-Retain-Until-Date"] = "GOVERNANCE", until
			b.do(t, put).wantStatus(t, http.StatusOK)
			equal(t, until, value(b.head(t, "k").ObjectLockRetainUntilDate), time.Date(2099, 1, 2, 3, 4, 5, 0, time.UTC))

			release := withDocument(http.MethodPut, "k", "retention", "<Retention/>")
			release.header["X-Amz-Bypass-Governance-Retention"] = "true"
			b.do(t, release).wantStatus(t, http.StatusOK)
		}
	})
}

// The gateway's choice, and MinIO's. Older releases of curl sign so.
func TestNoPayloadHashWithoutABody(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		req := b.unsigned(t, request{method: http.MethodGet, key: "k"})
		noError(t, newSigner().SignHTTP(t.Context(), b.credentials, req, sha256Hex(""), "s3", b.region, time.Now()))
		sameContent(t, b.send(t, req).wantStatus(t, http.StatusOK).body, "content")
	})
}
