package fixturetest

import (
	"fmt"
	"net/http"
	"strings"

	"s3gateway/internal/layout"
)

// customerKeyed is in the key of every object that needs customerKey.
const customerKeyed = "sse-c"

func (a *author) writeFormat(format layout.Format) {
	bucket := fmt.Sprintf("/format-%d", format)
	a.change(put(bucket, "", nil))
	a.store(put(bucket+"/empty", "", nil))
	a.store(put(bucket+"/text", text(bucket, 5*kib), nil))
	a.store(put(bucket+"/binary", binary(bucket, 3*kib), nil))
	size := int(largeIn(format)) + 5*kib
	large := text(bucket, size)
	if format == layout.Compressed {
		// Plain and compressed frames in one segment. Encrypted, this would not fit the archive.
		large = binary(bucket, 256*kib) + large
	}
	a.store(put(bucket+"/large", large, nil))
	a.askContent(get(bucket + "/large").with(headers{"Range": fmt.Sprintf("bytes=%d-%d", size-6*kib, size-kib)}))
}

func (a *author) writeAttributes() {
	a.change(put("/attributes", "", nil))
	a.change(put("/attributes?tagging", tagging("team", "storage"), nil))
	a.store(put("/attributes/everything", "content with every header", headers{
		"Cache-Control": "max-age=60", "Content-Disposition": "attachment", "Content-Encoding": "br", "Content-Language": "de",
		"Content-Type": "text/x-test", "Expires": "Wed, 01 Jan 2031 00:00:00 GMT", "X-Amz-Website-Redirect-Location": "/elsewhere",
		"X-Amz-Meta-Colour": "green", "X-Amz-Meta-Shape": "round", "X-Amz-Tagging": "first=1&second=two",
	}))
	a.change(put("/attributes/everything?tagging", tagging("third", "drei"), nil))
	for _, key := range []string{"nul", "nul%00", "nul%00inside", "folder/", "folder/%C3%BC%20%E2%82%AC"} {
		a.store(put("/attributes/"+key, "content of "+key, nil))
	}
	for algorithm := range strings.FieldsSeq("CRC32 CRC32C CRC64NVME SHA1 SHA256 SHA512 MD5 XXHASH64 XXHASH3 XXHASH128") {
		a.change(put("/attributes/checksum/"+algorithm, "", headers{"X-Amz-Copy-Source": "/format-2/text", "X-Amz-Checksum-Algorithm": algorithm}))
	}
	for class := range strings.FieldsSeq("REDUCED_REDUNDANCY STANDARD_IA INTELLIGENT_TIERING ONEZONE_IA GLACIER_IR GLACIER DEEP_ARCHIVE") {
		a.store(put("/attributes/class/"+class, "content in "+class, headers{"X-Amz-Storage-Class": class}))
	}
	a.ask(http.StatusOK, get("/attributes?list-type=2&delimiter=/&encoding-type=url"))
}

func tagging(key, value string) string {
	return "<Tagging><TagSet><Tag><Key>" + key + "</Key><Value>" + value + "</Value></Tag></TagSet></Tagging>"
}

func (a *author) writeEncrypted() {
	a.newVersionedBucket("/encrypted")
	a.store(put("/encrypted/sse-s3", text("sse-s3", 2*kib), headers{"X-Amz-Server-Side-Encryption": "AES256"}))
	target := "/encrypted/" + customerKeyed
	a.store(put(target, text(customerKeyed, 2*kib), customerHeaders(customerKey)))
	ranged := customerHeaders(customerKey)
	ranged["Range"] = "bytes=21-99"
	a.askContent(get(target).with(ranged))
	a.ask(http.StatusBadRequest, get(target))
	a.askRefused(get(target).with(customerHeaders(firstMasterKey)))

	for bucket, bucketKey := range map[string]bool{"/encrypted": false, "/format-3": true} {
		a.change(put(bucket+"?encryption", fmt.Sprintf(`<ServerSideEncryptionConfiguration><Rule>
			<ApplyServerSideEncryptionByDefault><SSEAlgorithm>AES256</SSEAlgorithm></ApplyServerSideEncryptionByDefault>
			<BucketKeyEnabled>%t</BucketKeyEnabled></Rule></ServerSideEncryptionConfiguration>`, bucketKey), nil))
	}
	a.store(put("/encrypted/draft", draft(1), nil))
	a.store(put("/encrypted/draft", draft(2), nil))
}
