package conformance

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

const sseHeader = "X-Amz-Server-Side-Encryption"

// customerKey returns the headers of a key that repeats one letter.
func customerKey(prefix, letter string) headers {
	key := strings.Repeat(letter, 32)
	prefix += "Server-Side-Encryption-Customer-"
	return headers{prefix + "Algorithm": "AES256", prefix + "Key": base64.StdEncoding.EncodeToString([]byte(key)), prefix + "Key-Md5": algMD5.of(key)}
}

func (h headers) with(more headers) headers {
	all := maps.Clone(more)
	maps.Copy(all, h)
	return all
}

func TestCustomerKeyIsNeededToRead(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		key, content := customerKey("X-Amz-", "a"), noise(100_000)
		written := b.do(t, request{method: http.MethodPut, key: "k", body: content, header: key}).wantStatus(t, http.StatusOK)
		if written.header.Get("ETag") == etagOf(content) {
			t.Error("the ETag gives away the content's MD5")
		}
		sameContent(t, b.do(t, request{method: http.MethodGet, key: "k", header: key}).body, content)
		for _, wrong := range []headers{{}, customerKey("X-Amz-", "b")} {
			b.do(t, request{method: http.MethodGet, key: "k", header: wrong}).wantError(t, "InvalidRequest", "AccessDenied")
			b.do(t, request{method: http.MethodHead, key: "k", header: wrong}).wantStatus(t, http.StatusBadRequest)
		}
		b.do(t, request{method: http.MethodPut, key: "copy", header: headers{"X-Amz-Copy-Source": b.source("k", current)}}).wantError(t, "InvalidRequest")
	})
}

func TestCustomerKeyAcrossParts(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		key, parts := customerKey("X-Amz-", "a"), []string{noise(5<<20 + 7), noise(1000)}
		in := b.uploadInput("k")
		in.SSECustomerAlgorithm, in.SSECustomerKey, in.SSECustomerKeyMD5 = new("AES256"), new(key[sseHeader+"-Customer-Key"]), new(key[sseHeader+"-Customer-Key-Md5"])
		u := b.newUploadFrom(t, in)
		var done []types.CompletedPart
		for i, part := range parts {
			r := request{method: http.MethodPut, key: "k", query: u.partQuery(int32(i + 1)), body: "no key"}
			b.do(t, r).wantError(t, "InvalidRequest")
			r.body, r.header = part, key
			done = append(done, types.CompletedPart{PartNumber: new(int32(i + 1)), ETag: new(b.do(t, r).wantStatus(t, http.StatusOK).header.Get("ETag"))})
		}
		wrong := u.completeInput(done...)
		other := customerKey("X-Amz-", "b")
		wrong.SSECustomerAlgorithm, wrong.SSECustomerKey, wrong.SSECustomerKeyMD5 = in.SSECustomerAlgorithm, new(other[sseHeader+"-Customer-Key"]), new(other[sseHeader+"-Customer-Key-Md5"])
		_, err := b.CompleteMultipartUpload(t.Context(), wrong)
		wantError(t, err, "InvalidRequest")
		u.complete(t, done...)
		whole := parts[0] + parts[1]
		for _, first := range []int{0, 17, len(parts[0]) - 5, len(parts[0]), len(parts[0]) + 21} {
			ranged := key.with(headers{"Range": fmt.Sprintf("bytes=%d-", first)})
			sameContent(t, b.do(t, request{method: http.MethodGet, key: "k", header: ranged}).body, whole[first:])
		}
	})
}

func TestCopyBetweenEncryptions(t *testing.T) {
	kinds := map[string]struct{ write, read, source headers }{
		"none":   {},
		"server": {write: headers{sseHeader: "AES256"}},
		"a":      {customerKey("X-Amz-", "a"), customerKey("X-Amz-", "a"), customerKey("X-Amz-Copy-Source-", "a")},
		"b":      {customerKey("X-Amz-", "b"), customerKey("X-Amz-", "b"), customerKey("X-Amz-Copy-Source-", "b")},
	}
	inBucket(t, func(t *testing.T, b *bucket) {
		for name, from := range kinds {
			b.do(t, request{method: http.MethodPut, key: name, body: "from " + name, header: from.write}).wantStatus(t, http.StatusOK)
			for _, to := range kinds {
				copying := to.write.with(from.source.with(headers{"X-Amz-Copy-Source": b.source(name, current)}))
				b.do(t, request{method: http.MethodPut, key: "copy", header: copying}).wantStatus(t, http.StatusOK)
				read := b.do(t, request{method: http.MethodGet, key: "copy", header: to.read})
				read.wantHeaders(t, headers{sseHeader: to.write[sseHeader]})
				sameContent(t, read.body, "from "+name)
			}
		}
	})
}

func TestDefaultEncryption(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		set := func(algorithm types.ServerSideEncryption) error {
			rule := types.ServerSideEncryptionRule{ApplyServerSideEncryptionByDefault: &types.ServerSideEncryptionByDefault{SSEAlgorithm: algorithm}}
			_, err := b.PutBucketEncryption(t.Context(), &s3.PutBucketEncryptionInput{
				Bucket: &b.name, ServerSideEncryptionConfiguration: &types.ServerSideEncryptionConfiguration{Rules: []types.ServerSideEncryptionRule{rule}},
			})
			return err
		}
		wantError(t, set(types.ServerSideEncryptionAwsKms), "NotImplemented")
		noError(t, set(types.ServerSideEncryptionAes256))
		b.put(t, "put", "content")
		b.newUpload(t, "parts").finish(t, "content")
		for _, key := range []string{"put", "parts"} {
			equal(t, key, b.head(t, key).ServerSideEncryption, types.ServerSideEncryptionAes256)
			b.wantContent(t, key, "content")
		}
	})
}
