package fixturetest

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http"
	"strings"
)

func (a *author) writeUploads() {
	a.newVersionedBucket("/uploads")
	a.change(put("/uploads?lifecycle", `<LifecycleConfiguration><Rule><ID>abort</ID><Status>Enabled</Status><Filter/>
		<AbortIncompleteMultipartUpload><DaysAfterInitiation>3</DaysAfterInitiation></AbortIncompleteMultipartUpload></Rule></LifecycleConfiguration>`, nil))
	a.run("lifecycle-scan")

	complete, _ := a.upload("/uploads/completed", nil, text("part 1", 5*mib), binary("part 2", kib))
	a.change(complete)
	a.askContent(get("/uploads/completed?partNumber=2"))
	a.ask(http.StatusOK, get("/uploads/completed?attributes").with(headers{"X-Amz-Object-Attributes": "ETag,Checksum,ObjectParts,StorageClass,ObjectSize"}))
	// A repeated Complete finds the version that the upload became.
	a.askForHeaders(complete)
	// One part only: a second would take 5 MiB that do not compress.
	complete, _ = a.upload("/uploads/completed-"+customerKeyed, customerHeaders(customerKey), text("secret part", kib))
	a.change(complete)

	a.leaveUnfinished("/uploads/unfinished", nil, text("first part", 5*mib), text("last part", kib))
	a.leaveUnfinished("/uploads/unfinished-"+customerKeyed, customerHeaders(customerKey), text("only part", kib))
}

func (a *author) leaveUnfinished(target string, secrecy headers, parts ...string) {
	complete, upload := a.upload(target, secrecy, parts...)
	a.ask(http.StatusOK, get(upload).with(secrecy))
	a.askLater(get(upload).with(secrecy))
	a.want.Uploads = append(a.want.Uploads, unfinishedUpload{complete, exchange{
		Request: get(target).with(secrecy), Status: http.StatusOK, SHA256: digest(strings.Join(parts, "")),
		Headers: headers{"Content-Type": "text/x-parts", "X-Amz-Meta-Origin": "upload", "X-Amz-Tagging-Count": "1"},
	}})
}

// upload sends parts, and returns the request that completes them and the upload's target.
func (a *author) upload(target string, secrecy headers, parts ...string) (complete request, upload string) {
	attributes := headers{"Content-Type": "text/x-parts", "X-Amz-Meta-Origin": "upload", "X-Amz-Tagging": "in=parts", "X-Amz-Checksum-Algorithm": "SHA256"}
	maps.Copy(attributes, secrecy)
	var created struct {
		ID string `xml:"UploadId"`
	}
	must(a.t, xml.Unmarshal([]byte(a.change(post(target+"?uploads", "").with(attributes)).body), &created))
	upload = target + "?uploadId=" + created.ID
	var list strings.Builder
	for i, part := range parts {
		sum := sha256.Sum256([]byte(part))
		encoded := base64.StdEncoding.EncodeToString(sum[:])
		h := headers{"X-Amz-Checksum-Sha256": encoded}
		maps.Copy(h, secrecy)
		etag := a.change(put(fmt.Sprintf("%s&partNumber=%d", upload, i+1), part, h)).header.Get("ETag")
		fmt.Fprintf(&list, "<Part><PartNumber>%d</PartNumber><ETag>%s</ETag><ChecksumSHA256>%s</ChecksumSHA256></Part>", i+1, etag, encoded)
	}
	return post(upload, "<CompleteMultipartUpload>"+list.String()+"</CompleteMultipartUpload>").with(secrecy), upload
}
