package s3source

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"s3gateway/internal/dates"
	"s3gateway/internal/xmlread"
	"s3gateway/meta"
)

// Object is a version that is being read. Its content is not to be trusted until
// Verify has passed.
type Object struct {
	meta.Attributes
	// Notices says what could not be kept. They name no key, so that they add up.
	Notices []string

	download *download
	*digester
}

// Get opens a version, which the caller must close.
func (s *Source) Get(ctx context.Context, e meta.SourceEntry) (*Object, error) {
	return withVersionID(s, e, func(e meta.SourceEntry) (*Object, error) { return s.get(ctx, e) })
}

func (s *Source) get(ctx context.Context, e meta.SourceEntry) (_ *Object, err error) {
	// First, or the body would wait on an open connection meanwhile.
	parts, err := s.partSizes(ctx, e)
	if err != nil {
		return nil, err
	}
	d := &download{source: s, entry: e}
	// The SDK's own field for this would also have it verify the body.
	header, err := d.open(ctx, s3.WithAPIOptions(smithyhttp.SetHeaderValue("X-Amz-Checksum-Mode", "ENABLED")))
	if err != nil {
		return nil, err
	}
	o := &Object{download: d, digester: newDigester(d.reader(ctx), d.entry, header, parts)}
	if len(parts) == 0 && partCount(e.ETag) > 0 {
		o.Notices = append(o.Notices, "the source does not tell the parts of some multipart objects, which keep their ETag but not their part boundaries")
	}
	o.describe(header, e)
	if o.Lock, err = s.lock(ctx, e, header); err == nil {
		o.Tags, err = s.tags(ctx, e, header)
	}
	if err != nil {
		o.Close()
		return nil, err
	}
	return o, nil
}

// Close ends the download.
func (o *Object) Close() { o.download.close() }

func (o *Object) describe(header http.Header, e meta.SourceEntry) {
	for name, values := range header {
		name, value := strings.ToLower(name), strings.Join(values, ",")
		if strings.HasPrefix(name, "x-amz-meta-") || meta.StandardHeader(name) != "" && value != "" {
			o.Headers = append(o.Headers, meta.Header{Name: name, Value: value})
		}
	}
	slices.SortFunc(o.Headers, func(a, b meta.Header) int { return cmp.Compare(a.Name, b.Name) })
	if header.Get("X-Amz-Missing-Meta") != "" {
		o.Notices = append(o.Notices, "some objects have metadata that the source cannot send as headers, and that is not copied")
	}
	class := cmp.Or(e.Class, header.Get("X-Amz-Storage-Class"), meta.Standard.String())
	if o.Class.UnmarshalText([]byte(class)) != nil {
		o.Notices = append(o.Notices, fmt.Sprintf("the storage class %.64q does not exist here, and became STANDARD", class))
	}
	if header.Get("X-Amz-Server-Side-Encryption") != "" {
		o.Secrecy.Encryption = meta.ServerKey
	}
}

func lockMode(name string) (meta.LockMode, error) {
	switch mode := meta.LockMode(strings.ToUpper(name)); mode {
	case "", meta.Governance, meta.Compliance:
		return mode, nil
	default:
		return "", refused(meta.ReasonUnsupported, fmt.Sprintf("there is no lock mode %.64q here", name))
	}
}

// lock reads a version's Object Lock. S3 leaves the headers out for a caller who may
// not see them, so in a bucket with locks their absence has to be confirmed. With an
// error it returns the part that it could read.
func (s *Source) lock(ctx context.Context, e meta.SourceEntry, header http.Header) (meta.Lock, error) {
	retention, retentionErr := s.retention(ctx, e, header)
	if retentionErr != nil && s.judge(retentionErr).Kind != Refused {
		return meta.Lock{}, retentionErr
	}
	hold, holdErr := s.legalHold(ctx, e, header)
	return meta.Lock{Retention: retention, LegalHold: hold}, cmp.Or(holdErr, retentionErr)
}

// writtenRetention is a retention in the source's words.
type writtenRetention struct{ Mode, RetainUntilDate, EventHold string }

func (s *Source) retention(ctx context.Context, e meta.SourceEntry, header http.Header) (none meta.Retention, _ error) {
	written := writtenRetention{header.Get("X-Amz-Object-Lock-Mode"), header.Get(unparsedRetainUntil), header.Get("X-Amz-Object-Lock-Event-Hold")}
	if written.Mode == "" && s.config.Locks {
		var body []byte
		_, err := s.client.GetObjectRetention(ctx, &s3.GetObjectRetentionInput{Bucket: &s.config.Bucket, Key: optional(e.Key), VersionId: s.versionOf(e)}, keepBody(&body))
		if err := s.unlessUnset(err, "retention"); err != nil {
			return none, err
		}
		if err == nil && len(bytes.TrimSpace(body)) > 0 && xmlread.Decode(body, &written) != nil {
			return none, failing("reading its retention: the reply is not valid XML")
		}
	}
	if strings.EqualFold(written.EventHold, "ON") {
		return none, refused(meta.ReasonUnsupported, "it is under an event hold, which does not exist here")
	}
	mode, err := lockMode(written.Mode)
	if err != nil || mode == "" && strings.TrimSpace(written.RetainUntilDate) == "" {
		return none, err
	}
	until, err := dates.Parse(written.RetainUntilDate)
	if err != nil || mode != "" && until.IsZero() {
		return none, refused(meta.ReasonUnsupported, fmt.Sprintf("its retention has no valid date, but %.64q", written.RetainUntilDate))
	}
	if mode == "" {
		return none, nil
	}
	// The index keeps milliseconds, and a finer date would look changed in every pass.
	return meta.Retention{Mode: mode, Until: until.Truncate(time.Millisecond).UTC()}, nil
}

func (s *Source) legalHold(ctx context.Context, e meta.SourceEntry, header http.Header) (meta.LegalHold, error) {
	status := header.Get("X-Amz-Object-Lock-Legal-Hold")
	if status == "" && s.config.Locks {
		out, err := s.client.GetObjectLegalHold(ctx, &s3.GetObjectLegalHoldInput{Bucket: &s.config.Bucket, Key: optional(e.Key), VersionId: s.versionOf(e)})
		if err != nil {
			return "", s.unlessUnset(err, "legal hold")
		}
		if out.LegalHold != nil {
			status = string(out.LegalHold.Status)
		}
	}
	hold := meta.LegalHold(strings.ToUpper(status))
	if !slices.Contains([]meta.LegalHold{"", meta.HoldOn, meta.HoldOff}, hold) {
		return "", refused(meta.ReasonUnsupported, "its legal hold has no valid state")
	}
	return hold, nil
}

// unlessUnset passes on the error of reading something about a version, unless it
// says that there is no such thing.
func (s *Source) unlessUnset(err error, what string) error {
	if err == nil {
		return nil
	}
	e := *s.judge(err)
	if e.unset() {
		return nil
	}
	e.Message = "reading its " + what + ": " + e.Message
	return &e
}

// tags reads a version's tags, unless its reply counts none and that can be trusted.
// Some servers send no count, and S3 leaves it out for a caller who may not see it.
// So trust takes both a server that counts, and a request for tags that was allowed.
func (s *Source) tags(ctx context.Context, e meta.SourceEntry, header http.Header) (meta.Tags, error) {
	counted := cmp.Or(header.Get("X-Amz-Tagging-Count"), "0") != "0"
	if !counted && s.countsTags.Load() && !s.missedTags.Load() {
		return nil, nil
	}
	out, err := s.client.GetObjectTagging(ctx, &s3.GetObjectTaggingInput{Bucket: &s.config.Bucket, Key: optional(e.Key), VersionId: s.versionOf(e)})
	if err != nil {
		return nil, s.unlessUnset(err, "tags")
	}
	switch tagged := len(out.TagSet) > 0; {
	case tagged && !counted:
		s.missedTags.Store(true)
	case tagged || knownToCountTags(header):
		s.countsTags.Store(true)
	}
	return tagsOf(out.TagSet), nil
}

// knownToCountTags recognises AWS, MinIO and this gateway. Without it, a bucket with
// no tags at all would cost a second request for each version.
func knownToCountTags(header http.Header) bool {
	server := header.Get("Server")
	return server == "AmazonS3" || strings.HasPrefix(server, "MinIO") || header.Get("X-Gateway-Version-Number") != ""
}
