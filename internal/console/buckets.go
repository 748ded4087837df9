package console

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/usage"
	"s3gateway/meta"
)

type bucketList struct {
	Buckets []struct {
		Name         meta.BucketName
		CreationDate time.Time
	} `xml:"Buckets>Bucket"`
	ContinuationToken string
	// Usage is nil unless the visitor may read the store's counters.
	Usage map[meta.BucketName]usage.Contents `xml:"-"`
}

func bucketsPage(v *visit) error {
	if name := strings.TrimSpace(v.query.Get("open")); name != "" {
		return v.redirect(bucketLink(meta.BucketName(name), ""))
	}
	list, err := readS3[bucketList](v, bucketCall(http.MethodGet, "", "").
		with("max-buckets", strconv.Itoa(pageRows)).with("continuation-token", v.query.Get("after")))
	if err != nil {
		return err
	}
	if report, err := v.storeUsage(); err == nil {
		list.Usage = make(map[meta.BucketName]usage.Contents)
		for _, b := range report.Buckets {
			list.Usage[b.Name] = b.Contents
		}
	} else if !isDenied(err) {
		return err
	}
	return render(v, "buckets", "Buckets", list)
}

func createBucket(v *visit) error {
	name := meta.BucketName(v.field("name"))
	if name == "" || strings.Contains(string(name), "/") {
		return invalid("A bucket needs a name of 3 to 63 lower-case letters, digits, dots and hyphens.")
	}
	// In us-east-1 S3 takes a second CreateBucket for a success.
	if v.doS3(bucketCall(http.MethodHead, name, "")) == nil {
		return problemf(http.StatusConflict, "The bucket %s already exists.", name)
	}
	if err := v.doS3(bucketCall(http.MethodPut, name, "")); err != nil {
		return err
	}
	if v.form.Has("versioning") {
		if err := v.putVersioning(name, versioningEnabled); err != nil {
			return problemf(v.describe(err).Status, "The bucket was created, but without versioning: %s", v.describe(err).Message)
		}
	}
	return v.done(bucketLink(name, ""), "The bucket was created.")
}

func deleteBucket(v *visit) error {
	if !v.confirmed() {
		return v.confirm(confirmation{
			Title: "Delete this bucket?", Subject: string(v.bucket), Verb: "Delete bucket", Back: bucketLink(v.bucket, "settings"),
			Consequences: []string{
				"Its policy, lifecycle rules, other settings, unfinished uploads and audit trail are destroyed, and anyone can take its name.",
				"No object is: a bucket that still has a version, a delete marker or a snapshot is left as it is.",
			},
		})
	}
	if err := v.doS3(bucketCall(http.MethodDelete, v.bucket, "")); err != nil {
		return err
	}
	return v.done("/buckets", "The bucket was deleted.")
}
