package s3api

import (
	"bytes"
	"errors"
	"net/http"
	"strings"

	"s3gateway/internal/auth"
	"s3gateway/internal/bucketname"
	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

const (
	// classicRegion keeps some habits from the time when S3 had no other.
	classicRegion     = "us-east-1"
	maxBucketsPage    = 10000
	lockEnabledHeader = "x-amz-bucket-object-lock-enabled"
)

type bucketConfiguration struct {
	LocationConstraint word
	Location, Bucket   *element
	Tags               *tagSet
	strict
}

func (c bucketConfiguration) check() error {
	if c.Location != nil || c.Bucket != nil {
		return notImplemented("A directory bucket (Location, Bucket)")
	}
	return c.strict.check()
}

func checkBucketName(bucket meta.BucketName) error {
	if fault := bucketname.Fault(bucket); fault != "" {
		return badRequest(codeInvalidBucketName, fault)
	}
	return nil
}

func (h *handler) createBucket(r *request) error {
	if err := checkBucketName(r.bucketName); err != nil {
		return err
	}
	opts, err := h.readBucketConfiguration(r)
	if err != nil {
		return err
	}
	settings, err := h.newBucketAccess(r)
	if err != nil {
		return err
	}
	if settings != nil {
		opts.Prepare = func(tx *meta.Tx, b *meta.Bucket) error { return meta.PutSetting(tx, b, meta.AccessSetting, settings) }
	}
	lock := strings.ToLower(r.Header.Get(lockEnabledHeader))
	if opts.Lock = lock == "true"; !opts.Lock && lock != "false" && lock != "" {
		return invalidArgument(lockEnabledHeader, lock, "It must be true or false.")
	}
	bucket, err := h.Engine.CreateBucket(r.Context(), r.bucketName, r.user, opts)
	if errors.Is(err, engine.ErrBucketExists) && bucket.Owner == r.user {
		// Success would say that settings were applied which were not.
		resets := r.Header.Get("X-Amz-Acl") != "" && bucket.Revision(meta.AccessSetting) != 0
		if h.Region != classicRegion || settings != nil || resets || len(opts.Tags) > 0 || opts.Lock && !bucket.Lock.Enabled {
			return newError(http.StatusConflict, codeAlreadyOwned, fixedMessage(codeAlreadyOwned))
		}
	} else if err != nil {
		return err
	}
	r.set("Location", "/"+string(bucket.Name))
	return nil
}

func (h *handler) readBucketConfiguration(r *request) (opts engine.BucketOptions, err error) {
	body, err := h.readDocument(r)
	if err != nil || len(bytes.TrimSpace(body)) == 0 {
		return opts, err
	}
	config, err := decodeXML[bucketConfiguration](body)
	switch {
	case err != nil:
	case config.LocationConstraint != "" && !h.AnyRegion && !sigv4.SameRegion(string(config.LocationConstraint), h.Region):
		err = badRequest("IllegalLocationConstraintException", "This server's only region is "+h.Region+".")
	case config.Tags != nil:
		opts.Tags, err = config.Tags.tags(meta.MaxBucketTags)
	}
	return opts, err
}

// discoversRegion reports whether the request is one by which clients learn the region:
// GetBucketLocation, HeadBucket or ListBuckets. They can sign it only for a guess.
func (r *request) discoversRegion() bool {
	switch r.level {
	case serviceLevel:
		return r.Method == http.MethodGet
	case bucketLevel:
		return r.Method == http.MethodHead || r.Method == http.MethodGet && r.query.Has("location")
	default:
		return false
	}
}

// tellRegion comes before authorization, as clients find the region of any bucket by it.
func (h *handler) tellRegion(r *request) error {
	r.set("x-amz-bucket-region", h.Region)
	return nil
}

func (h *handler) deleteBucket(r *request) error {
	return r.noContent(h.Engine.DeleteBucket(r.Context(), r.bucket))
}

func (h *handler) getLocation(r *request) error {
	doc := h.document("LocationConstraint")
	if h.Region != classicRegion {
		doc.escaped(h.Region)
	}
	return r.send(doc)
}

func (h *handler) listBuckets(r *request) error {
	size := r.query.Get("max-buckets")
	limit, err := parseCount("max-buckets", size, maxBucketsPage)
	if err != nil || limit < 1 || limit > maxBucketsPage {
		return invalidArgument("max-buckets", size, "max-buckets must be an integer from 1 to 10000.")
	}
	after, err := parseToken(r.query.Get("continuation-token"))
	if err != nil {
		return err
	}
	prefix := r.query.Get("prefix")
	filter := meta.BucketFilter{Prefix: meta.BucketName(prefix), After: meta.BucketName(after)}
	if r.user != auth.RootUser {
		filter.Owner = r.user
	}
	buckets, more, err := h.Engine.Buckets(r.Context(), filter, limit)
	if err != nil {
		return err
	}
	if region := r.query.Get("bucket-region"); region != "" && region != h.Region {
		buckets, more = nil, false
	}
	doc := h.document("ListAllMyBucketsResult")
	doc.user("Owner", r.user)
	doc.open("Buckets")
	for _, b := range buckets {
		doc.open("Bucket")
		doc.text("Name", string(b.Name))
		doc.time("CreationDate", b.Created)
		doc.text("BucketRegion", h.Region)
		doc.close("Bucket")
	}
	doc.close("Buckets")
	doc.optional("Prefix", parseable(prefix))
	if more {
		doc.text("ContinuationToken", newToken(string(buckets[len(buckets)-1].Name)))
	}
	return r.send(doc)
}
