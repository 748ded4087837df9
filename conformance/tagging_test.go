package conformance

import (
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// tagSet makes tags of "key=value" words.
func tagSet(words ...string) []types.Tag {
	return mapped(words, func(word string) types.Tag {
		key, val, _ := strings.Cut(word, "=")
		return types.Tag{Key: &key, Value: &val}
	})
}

func tagWords(tags []types.Tag) []string {
	return mapped(tags, func(tag types.Tag) string { return value(tag.Key) + "=" + value(tag.Value) })
}

func (b *bucket) tags(t *testing.T, key, version string) []string {
	t.Helper()
	out, err := b.GetObjectTagging(t.Context(), &s3.GetObjectTaggingInput{Bucket: &b.name, Key: &key, VersionId: optional(version)})
	noError(t, err)
	return tagWords(out.TagSet)
}

func (b *bucket) setTags(t *testing.T, key, version string, words ...string) error {
	_, err := b.PutObjectTagging(t.Context(), &s3.PutObjectTaggingInput{
		Bucket: &b.name, Key: &key, VersionId: optional(version), Tagging: &types.Tagging{TagSet: tagSet(words...)},
	})
	return err
}

func TestTagsBelongToAVersion(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		old, latest := b.put(t, "k", "old"), b.put(t, "k", "new")
		noError(t, b.setTags(t, "k", old, "a=1", "é=two words"))
		noError(t, b.setTags(t, "k", current, "b="))
		equal(t, "old tags", b.tags(t, "k", old), []string{"a=1", "é=two words"})
		equal(t, "tag count", value(b.head(t, "k").TagCount), 1)
		_, err := b.DeleteObjectTagging(t.Context(), &s3.DeleteObjectTaggingInput{Bucket: &b.name, Key: new("k")})
		noError(t, err)
		equal(t, "tags", b.tags(t, "k", current), nil)
		b.wantHistory(t, versionEntry("k", latest).latest(), versionEntry("k", old))
		wantError(t, b.setTags(t, "absent", current, "a=1"), "NoSuchKey")
	})
}

func TestBadTagsChangeNothing(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		noError(t, b.setTags(t, "k", current, "kept=1"))
		for _, words := range [][]string{
			strings.Split("a b c d e f g h i j k", " "), {"a=1", "a=2"}, {"=1"}, {"aws:x=1"}, {"a=<b>"},
			{strings.Repeat("k", 129)}, {"k=" + strings.Repeat("v", 257)},
		} {
			wantError(t, b.setTags(t, "k", current, words...), "InvalidTag")
		}
		equal(t, "tags", b.tags(t, "k", current), []string{"kept=1"})
	})
}

func TestTagsAndClassOfNewObjects(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.do(t, request{method: http.MethodPut, key: "source", body: "content", header: headers{
			"X-Amz-Tagging": "b=x%20y&a", "X-Amz-Storage-Class": "STANDARD_IA",
		}}).wantStatus(t, http.StatusOK)
		equal(t, "class", b.head(t, "source").StorageClass, types.StorageClassStandardIa)

		b.copy(t, b.copyInput("plain", b.source("source", current)))
		equal(t, "copied tags", b.tags(t, "plain", current), []string{"a=", "b=x y"})
		equal(t, "class of a copy", b.head(t, "plain").StorageClass, "")

		in := b.copyInput("changed", b.source("source", current))
		in.Tagging, in.TaggingDirective, in.StorageClass = new("c=3"), types.TaggingDirectiveReplace, types.StorageClassGlacierIr
		b.copy(t, in)
		equal(t, "replaced tags", b.tags(t, "changed", current), []string{"c=3"})
		equal(t, "class", b.head(t, "changed").StorageClass, types.StorageClassGlacierIr)
		b.wantContent(t, "changed", "content")
		b.do(t, request{method: http.MethodPut, key: "k", header: headers{"X-Amz-Storage-Class": "COLD"}}).wantError(t, "InvalidStorageClass")
	})
}

func TestBucketTags(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		_, err := b.PutBucketTagging(t.Context(), &s3.PutBucketTaggingInput{Bucket: &b.name, Tagging: &types.Tagging{TagSet: tagSet("team=a")}})
		noError(t, err)
		out, err := b.GetBucketTagging(t.Context(), &s3.GetBucketTaggingInput{Bucket: &b.name})
		noError(t, err)
		equal(t, "tags", tagWords(out.TagSet), []string{"team=a"})
		_, err = b.DeleteBucketTagging(t.Context(), &s3.DeleteBucketTaggingInput{Bucket: &b.name})
		noError(t, err)
		_, err = b.GetBucketTagging(t.Context(), &s3.GetBucketTaggingInput{Bucket: &b.name})
		wantError(t, err, "NoSuchTagSet")
	})
}
