package s3source

import (
	"context"
	"strconv"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/meta"
)

// partCount returns the number that ends a multipart ETag, or zero.
func partCount(etag meta.ETag) int {
	_, suffix, _ := strings.Cut(string(etag), "-")
	n, err := strconv.Atoi(suffix)
	if err != nil || n < 1 || n > meta.MaxPartNumber {
		return 0
	}
	return n
}

// partSizes returns the sizes of a version's parts, or nothing if it has none or the
// source does not tell. A refusal is left for the GET to meet, which says more.
func (s *Source) partSizes(ctx context.Context, e meta.SourceEntry) ([]int64, error) {
	count := partCount(e.ETag)
	switch count {
	case 0:
		return nil, nil
	case 1:
		return []int64{e.Size}, nil
	}
	// The first is one request, but AWS lists only parts that have checksums.
	for _, ask := range []func(context.Context, meta.SourceEntry, int) ([]int64, error){s.listParts, s.headParts} {
		sizes, err := ask(ctx, e, count)
		if err != nil && s.judge(err).Kind != Refused {
			return nil, s.judge(err)
		}
		left := e.Size
		for _, size := range sizes {
			if left -= size; size < 0 {
				return nil, nil
			}
		}
		if len(sizes) == count && left == 0 {
			return sizes, nil
		}
	}
	return nil, nil
}

func (s *Source) listParts(ctx context.Context, e meta.SourceEntry, count int) (sizes []int64, err error) {
	in := &s3.GetObjectAttributesInput{
		Bucket: &s.config.Bucket, Key: optional(e.Key), VersionId: s.versionOf(e),
		ObjectAttributes: []types.ObjectAttributes{types.ObjectAttributesObjectParts}, MaxParts: new(int32(PageSize)),
	}
	for len(sizes) < count {
		out, err := s.client.GetObjectAttributes(ctx, in, dropContent())
		if err != nil || out.ObjectParts == nil || len(out.ObjectParts.Parts) == 0 {
			return nil, err
		}
		for _, part := range out.ObjectParts.Parts {
			sizes = append(sizes, aws.ToInt64(part.Size))
		}
		in.PartNumberMarker = out.ObjectParts.NextPartNumberMarker
	}
	return sizes, nil
}

func (s *Source) headParts(ctx context.Context, e meta.SourceEntry, count int) (sizes []int64, err error) {
	for number := range int32(count) {
		out, err := s.client.HeadObject(ctx, &s3.HeadObjectInput{
			Bucket: &s.config.Bucket, Key: optional(e.Key), VersionId: s.versionOf(e), PartNumber: new(number + 1),
		})
		// Without a count, the server has ignored the part number.
		if err != nil || out.PartsCount == nil {
			return nil, err
		}
		sizes = append(sizes, aws.ToInt64(out.ContentLength))
	}
	return sizes, nil
}
