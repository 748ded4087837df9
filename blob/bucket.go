package blob

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"golang.org/x/sync/errgroup"

	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
)

const (
	// concurrentDeletes stands in for DeleteObjects, which needs a checksum that
	// servers disagree about.
	concurrentDeletes = 16
	maxKnownSizes     = 1 << 16
	maxMarkerSize     = 64 << 10
)

// S3Options says where in an object store packs are kept.
type S3Options struct {
	// Config has the region and the credentials.
	Config aws.Config
	Bucket string
	// Prefix, if not empty, is a folder that belongs to this store alone.
	Prefix string
	// Endpoint is the server's URL, if it is not Amazon's.
	Endpoint string
	// VirtualHost puts the bucket's name in an Endpoint's host, and not in the path.
	VirtualHost bool
	// Timeout is how long a connection may be silent. It is five seconds if zero.
	Timeout time.Duration
}

type bucket struct {
	client       *s3.Client
	name, prefix string
	breaker      breaker
	// versioned says that the bucket is known to keep old versions.
	versioned atomic.Bool

	// sizes spares a request for the first question about a pack that was written here.
	sizesMu sync.Mutex
	sizes   map[layout.PackID]int64
}

// S3 returns a back end that keeps packs as objects in an S3 bucket.
func S3(opts S3Options) Backend {
	b := &bucket{client: newClient(opts), name: opts.Bucket, sizes: make(map[layout.PackID]int64)}
	if folder := strings.Trim(opts.Prefix, "/"); folder != "" {
		b.prefix = folder + "/"
	}
	return b
}

// key begins with the random end of the id, as S3 scales by spreading keys over prefixes.
func (b *bucket) key(id layout.PackID) *string {
	name := id.String()
	return new(b.prefix + name[len(name)-2:] + "/" + name + packSuffix)
}

func (b *bucket) sharedSize() int64                    { return 0 }
func (b *bucket) uncache(layout.PackID, int64, int64)  {}
func (b *bucket) freeSpace() (bytes int64, known bool) { return 0, false }
func (b *bucket) lock(context.Context) error           { return nil }
func (b *bucket) close() error                         { return nil }

func (b *bucket) noteSize(id layout.PackID, size int64) {
	b.sizesMu.Lock()
	defer b.sizesMu.Unlock()
	if len(b.sizes) >= maxKnownSizes {
		clear(b.sizes)
	}
	b.sizes[id] = size
}

func (b *bucket) size(ctx context.Context, id layout.PackID) (int64, error) {
	b.sizesMu.Lock()
	size, known := b.sizes[id]
	delete(b.sizes, id)
	b.sizesMu.Unlock()
	if known {
		return size, nil
	}
	return b.storedSize(ctx, id)
}

// storedSize asks with a GET, since a HEAD cannot tell a missing key from a missing bucket.
func (b *bucket) storedSize(ctx context.Context, id layout.PackID) (size int64, err error) {
	out, err := call(ctx, b, b.client.GetObject, &s3.GetObjectInput{Bucket: &b.name, Key: b.key(id), Range: new("bytes=0-0")})
	if errors.Is(err, errBeyondEnd) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	_, _ = io.CopyN(io.Discard, out.Body, 2) // Reading to the end keeps the connection.
	_ = out.Body.Close()
	_, total, _ := strings.Cut(aws.ToString(out.ContentRange), "/")
	if size, err = strconv.ParseInt(total, 10, 64); err != nil {
		return 0, errNoRanges
	}
	return size, nil
}

// list includes the packs that only old versions hold, unless the owner's mark has been
// deleted too: a prefix that was emptied by hand is free for a new store.
func (b *bucket) list(ctx context.Context, fn func(layout.PackID) error) error {
	_, err := b.readMarker(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		return b.listCurrent(ctx, fn)
	}
	if err != nil {
		return err
	}
	versioned, err := b.keepsVersions(ctx)
	if err != nil {
		return err
	}
	if !versioned {
		return b.listCurrent(ctx, fn)
	}
	return b.walkVersionedPacks(ctx, func(id layout.PackID, _ bool) error { return fn(id) })
}

func (b *bucket) listCurrent(ctx context.Context, fn func(layout.PackID) error) error {
	in := &s3.ListObjectsV2Input{Bucket: &b.name, Prefix: &b.prefix}
	for {
		page, err := call(ctx, b, b.client.ListObjectsV2, in)
		if err != nil {
			return err
		}
		for _, object := range page.Contents {
			if id, ok := b.packOf(aws.ToString(object.Key)); ok {
				if err := fn(id); err != nil {
					return err
				}
			}
		}
		if in.ContinuationToken = page.NextContinuationToken; !aws.ToBool(page.IsTruncated) {
			return nil
		}
		if in.ContinuationToken == nil {
			return errors.New("the server cut a listing short, and gave no token to go on with")
		}
	}
}

func (b *bucket) remove(ctx context.Context, ids []layout.PackID) (gone []layout.PackID, failure error) {
	// The reply to a DELETE should tell as well, but not every server's does.
	if _, err := b.keepsVersions(ctx); err != nil {
		return nil, err
	}
	failures := make([]error, len(ids))
	var group errgroup.Group
	group.SetLimit(concurrentDeletes)
	for i, id := range ids {
		group.Go(func() error {
			failures[i] = b.erase(ctx, id)
			return failures[i]
		})
	}
	failure = group.Wait()
	for i, id := range ids {
		if failures[i] == nil {
			gone = append(gone, id)
		}
	}
	return gone, failure
}

// discard asks by the whole key, as some servers list uploads by no shorter prefix.
func (b *bucket) discard(ctx context.Context, id layout.PackID) error {
	page, err := call(ctx, b, b.client.ListMultipartUploads, &s3.ListMultipartUploadsInput{Bucket: &b.name, Prefix: b.key(id)})
	if err != nil {
		return durable.UnlessMissing(err)
	}
	for _, upload := range page.Uploads {
		if aws.ToString(upload.Key) == *b.key(id) {
			err = cmp.Or(err, b.abort(ctx, id, upload.UploadId))
		}
	}
	return err
}

func (b *bucket) abort(ctx context.Context, id layout.PackID, upload *string) error {
	_, err := call(ctx, b, b.client.AbortMultipartUpload, &s3.AbortMultipartUploadInput{Bucket: &b.name, Key: b.key(id), UploadId: upload})
	return durable.UnlessMissing(err)
}

func (b *bucket) readMarker(ctx context.Context) ([]byte, error) {
	out, err := call(ctx, b, b.client.GetObject, &s3.GetObjectInput{Bucket: &b.name, Key: new(b.prefix + markerName)})
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(out.Body, maxMarkerSize))
	if err := errors.Join(err, out.Body.Close()); err != nil {
		return nil, b.unavailable(err)
	}
	return content, nil
}

// writeMarker makes the first marker conditional, which takes the place of a lock: of
// two new stores on one prefix, only one gets it.
func (b *bucket) writeMarker(ctx context.Context, content []byte, first bool) error {
	put := func(condition *string) error {
		_, err := call(ctx, b, b.client.PutObject, &s3.PutObjectInput{
			Bucket: &b.name, Key: new(b.prefix + markerName), IfNoneMatch: condition,
			Body: bytes.NewReader(content), ContentMD5: contentMD5(content),
		})
		return err
	}
	if !first {
		return put(nil)
	}
	switch err := put(new("*")); statusOf(err) {
	case http.StatusNotImplemented:
		return put(nil)
	case http.StatusPreconditionFailed, http.StatusConflict:
		// The SDK may have repeated a request whose answer was lost.
		if present, err := b.readMarker(ctx); err == nil && bytes.Equal(present, content) {
			return nil
		}
		return fmt.Errorf("another store has just marked it: %w", fs.ErrExist)
	default:
		return err
	}
}
