package conformance

import (
	"encoding/xml"
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestMessagesThatProgramsCompare(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		removed := b.put(t, "deleted", "old")
		b.delete(t, "deleted", removed)
		b.delete(t, "deleted", current)
		for _, key := range []string{"absent", "deleted"} {
			equal(t, key, b.do(t, request{method: http.MethodGet, key: key}).wantError(t, "NoSuchKey").Message, "The specified key does not exist.")
		}
		equal(t, "version", b.do(t, request{method: http.MethodGet, key: "deleted", query: "versionId=" + removed}).wantError(t, "NoSuchVersion").Message,
			"The specified version does not exist.")
		equal(t, "tags", b.do(t, request{method: http.MethodGet, query: "tagging"}).wantError(t, "NoSuchTagSet").Message, "The TagSet does not exist")
		equal(t, "bucket", b.reserve(t, uniqueName()).do(t, request{method: http.MethodGet}).wantError(t, "NoSuchBucket").Message,
			"The specified bucket does not exist")
	})
}

func TestMissingCopySourceIsNamed(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		from, absent := b.newBucket(t), uniqueName()
		from.putKeys(t, "present")
		for _, query := range []string{"", b.newUpload(t, "copy").query() + "&partNumber=1"} {
			r := request{method: http.MethodPut, key: "copy", query: query, header: headers{"X-Amz-Copy-Source": from.name + "/a%20b"}}
			doc := b.do(t, r).wantError(t, "NoSuchKey")
			equal(t, "what is missing", doc.BucketName+"/"+doc.Key, from.name+"/a b")
			equal(t, "resource", doc.Resource, "/"+from.name+"/a%20b")

			r.header["X-Amz-Copy-Source"] = absent + "/k"
			equal(t, "the missing bucket", b.do(t, r).wantError(t, "NoSuchBucket").BucketName, absent)
		}
		for source, missing := range map[string]string{"present": "copy", "absent": "absent"} {
			r := request{method: http.MethodPut, key: "copy", header: headers{"X-Amz-Copy-Source": from.source(source, current), "If-Match": etagOf("old")}}
			equal(t, "what a conditional copy misses", b.do(t, r).wantError(t, "NoSuchKey").Key, missing)
		}
	})
}

func TestSignatureMismatchShowsWhatWasSigned(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		r := request{method: http.MethodGet, key: "a b", secretKey: "wrong"}
		for _, req := range []*http.Request{b.signed(t, r), b.presigned(t, r, time.Hour)} {
			got := b.send(t, req)
			doc := got.wantError(t, "SignatureDoesNotMatch")
			if !strings.HasPrefix(doc.CanonicalRequest, "GET\n/"+b.name+"/a%20b\n") || !strings.HasSuffix(doc.StringToSign, "\n"+sha256Hex(doc.CanonicalRequest)) ||
				!strings.Contains(got.body, "<CanonicalRequestBytes>47 45 54 0a") || !strings.Contains(got.body, "<StringToSignBytes>41 57 53 34") {
				t.Errorf("got %s", got.body)
			}
		}
	})
}

func TestNotImplementedNamesTheCause(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for named, r := range map[string]request{
			"website":                      withDocument(http.MethodPut, "", "website", "<WebsiteConfiguration/>"),
			"analytics":                    {method: http.MethodGet, query: "analytics&id=1"},
			"replication-metrics":          {method: http.MethodGet, query: "replication-metrics=2"},
			"x-amz-acl":                    {method: http.MethodPut, key: "k", query: "x-amz-acl=private"},
			"x-amz-write-offset-bytes":     {method: http.MethodPut, key: "k", header: headers{"X-Amz-Write-Offset-Bytes": "1"}},
			"x-amz-server-side-encryption": {method: http.MethodPut, key: "k", header: headers{sseHeader: "aws:kms"}},
			"x-amz-copy-source":            {method: http.MethodPut, header: headers{"X-Amz-Copy-Source": "b/k"}},
			"QueueConfiguration":           withDocument(http.MethodPut, "", "notification", "<NotificationConfiguration><QueueConfiguration/></NotificationConfiguration>"),
			"LoggingEnabled":               withDocument(http.MethodPut, "", "logging", "<BucketLoggingStatus><LoggingEnabled/></BucketLoggingStatus>"),
			"accelerate":                   withDocument(http.MethodPut, "", "accelerate", "<AccelerateConfiguration><Status>Enabled</Status></AccelerateConfiguration>"),
			"Payer":                        withDocument(http.MethodPut, "", "requestPayment", "<RequestPaymentConfiguration><Payer>Requester</Payer></RequestPaymentConfiguration>"),
			// mc signs this call wrongly, and stops trying only for this code.
			"events": {method: http.MethodGet, query: "events=s3%3AObjectCreated%3A%2A&prefix=", secretKey: "wrong"},
		} {
			if doc := b.do(t, r).wantError(t, "NotImplemented"); !strings.Contains(doc.Message, named) {
				t.Errorf("%q does not name %s", doc.Message, named)
			}
		}
	})
}

func TestDefaultSettingsCanBeWritten(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, query := range []string{"notification", "logging", "accelerate", "requestPayment", "versioning"} {
			read := request{method: http.MethodGet, query: query}
			present := b.do(t, read).wantStatus(t, http.StatusOK).body
			b.do(t, withDocument(http.MethodPut, "", query, present)).wantStatus(t, http.StatusOK)
			equal(t, query, b.do(t, read).body, present)
		}
		b.do(t, withDocument(http.MethodPut, "", "accelerate", "<AccelerateConfiguration><Status>Suspended</Status></AccelerateConfiguration>")).wantStatus(t, http.StatusOK)
		for _, query := range []string{"website", "replication"} {
			b.do(t, request{method: http.MethodDelete, query: query}).wantStatus(t, http.StatusNoContent)
		}
		// Versioning cannot go back to its default.
		b.enableVersioning(t)
		b.do(t, withDocument(http.MethodPut, "", "versioning", "<VersioningConfiguration/>")).wantError(t, "IllegalVersioningConfigurationException")
	})
}

func TestOtherServicesAreRefusedInTheirOwnProtocol(t *testing.T) {
	const call = "Action=GetCallerIdentity&Version=2011-06-15"
	eachTarget(t, func(t *testing.T, c *client) {
		service := &bucket{client: c}
		for _, r := range []request{
			{method: http.MethodPost, body: call, header: headers{"Content-Type": "application/x-www-form-urlencoded; charset=utf-8"}},
			{method: http.MethodPost, query: call},
			{method: http.MethodGet, query: call},
		} {
			req := service.unsigned(t, r)
			noError(t, newSigner().SignHTTP(t.Context(), c.credentials, req, sha256Hex(r.body), "sts", c.region, time.Now()))
			var doc struct {
				XMLName xml.Name `xml:"ErrorResponse"`
				Error   struct{ Code, Message string }
			}
			noError(t, xml.Unmarshal([]byte(c.send(t, req).wantStatus(t, http.StatusNotImplemented).body), &doc))
			if doc.Error.Code != "NotImplemented" || !strings.Contains(doc.Error.Message, "GetCallerIdentity") {
				t.Errorf("got %+v", doc.Error)
			}
		}
	})
}

// The gateway's choice: each of these clients throws on the other status.
func TestPutBucketTaggingHasTheStatusThatItsClientNeeds(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for userAgent, status := range map[string]int{
			"MinIO (linux; x64) minio-js/8.0.7":     http.StatusOK,
			"Boto/2.49.0 Python/3.11.2 Linux/6.1.0": http.StatusNoContent,
			"fog-core/2.4.0":                        http.StatusNoContent,
		} {
			r := withDocument(http.MethodPut, "", "tagging", "<Tagging><TagSet/></Tagging>")
			r.header["User-Agent"] = userAgent
			b.do(t, r).wantStatus(t, status)
		}
	})
}

// The client here reads nothing until it has written all, as Python's does.
func TestRefusalReachesAClientThatIsStillWriting(t *testing.T) {
	body := noise(8 << 20)
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		put := request{method: http.MethodPut, key: "k", body: body, payloadHash: unsignedPayload}
		conditional, forged := put, put
		conditional.header, forged.secretKey = headers{"If-None-Match": "*"}, "wrong"
		for _, connection := range []string{"keep-alive", "close"} {
			for code, req := range map[errorCode]*http.Request{
				"PreconditionFailed":    b.signed(t, conditional),
				"SignatureDoesNotMatch": b.signed(t, forged),
				"NoSuchBucket":          b.reserve(t, uniqueName()).signed(t, put),
			} {
				req.Header.Set("Connection", connection)
				conn := b.connect(t)
				conn.writeHead(t, req)
				conn.write(t, body)
				conn.read(t).wantError(t, code)
				conn.hangUp(t)
			}
		}
	})
}
