package s3source

import (
	"cmp"
	"crypto/md5"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"net/http"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/meta"
)

// digester passes content through, and works out what the source claims of it.
type digester struct {
	src io.Reader
	// want is the source's word. Its Checksum has no digest if the source gave none.
	want meta.Identity
	// etagIsDigest says that the ETag must be made of MD5s, as it looks.
	etagIsDigest bool
	sizes        []int64

	parts    meta.Manifest
	md5s     []byte
	md5, sum hash.Hash
	// whole is set where the parts' checksums do not add up to the object's.
	whole  hash.Hash
	inPart int64
}

func newDigester(src io.Reader, e meta.SourceEntry, header http.Header, sizes []int64) *digester {
	d := &digester{src: src, sizes: sizes, want: meta.Identity{Size: e.Size, ETag: e.ETag, PartCount: len(sizes)}, md5: md5.New()}
	if len(sizes) == 0 {
		d.sizes = []int64{e.Size}
	}
	d.want.Checksum, d.want.ChecksumType = claimedChecksum(header, e.ETag, len(sizes))
	algorithm := d.want.Checksum.Algorithm
	if d.sum = algorithm.New(); d.want.ChecksumType == checksum.FullObject && !algorithm.Supports(checksum.FullObject) {
		d.whole = algorithm.New()
	}
	digest, _, multipart := strings.Cut(string(e.ETag), "-")
	raw, err := hex.DecodeString(digest)
	// With KMS no ETag is a digest. MinIO also builds that of an encrypted multipart
	// object from its parts' sealed ETags, and gives "-1" to one that it makes up.
	encryption, minio := header.Get("X-Amz-Server-Side-Encryption"), strings.HasPrefix(header.Get("Server"), "MinIO")
	d.etagIsDigest = err == nil && len(raw) == md5.Size && multipart == (len(sizes) > 0) && !strings.HasPrefix(encryption, "aws:") &&
		(!minio || !multipart || encryption == "" && len(sizes) > 1)
	return d
}

// claimedChecksum returns the source's checksum, if it can be verified. Otherwise
// the version gets the default algorithm, like any that comes without one.
func claimedChecksum(header http.Header, etag meta.ETag, parts int) (checksum.Sum, checksum.Type) {
	for a := range checksum.Algorithms() {
		text, _, counted := strings.Cut(header.Get("X-Amz-Checksum-"+a.String()), "-")
		digest, err := base64.StdEncoding.DecodeString(text)
		if text == "" || err != nil {
			continue
		}
		kind, stated := checksum.ParseType(header.Get("X-Amz-Checksum-Type"))
		if counted || !stated && partCount(etag) > 0 && !a.Supports(checksum.FullObject) {
			kind = checksum.Composite
		}
		if kind == checksum.FullObject || parts > 0 {
			return checksum.Sum{Algorithm: a, Digest: checksum.Digest(digest)}, kind
		}
	}
	return checksum.Sum{Algorithm: checksum.Default}, checksum.FullObject
}

func (d *digester) Read(p []byte) (int, error) {
	n, err := d.src.Read(p)
	if d.whole != nil {
		d.whole.Write(p[:n])
	}
	for rest := p[:n]; len(rest) > 0; {
		d.closeParts()
		piece := rest[:min(int64(len(rest)), d.sizes[len(d.parts)]-d.inPart)]
		d.md5.Write(piece)
		d.sum.Write(piece)
		d.inPart, rest = d.inPart+int64(len(piece)), rest[len(piece):]
	}
	return n, err
}

// closeParts ends the present part if it is full, and any empty ones after it.
func (d *digester) closeParts() {
	for len(d.parts) < len(d.sizes) && d.inPart == d.sizes[len(d.parts)] {
		d.parts = append(d.parts, checksum.Part{Digest: checksum.Digest(d.sum.Sum(nil)), Size: d.inPart})
		d.md5s, d.inPart = d.md5.Sum(d.md5s), 0
		d.md5.Reset()
		d.sum.Reset()
	}
}

// Content is what has been read of a version.
type Content struct {
	meta.Identity
	Parts meta.Manifest
	// Verified says that a digest from the source vouches for it.
	Verified bool
}

// Verify compares all that was read with the source's checksum and ETag. A checksum
// that matches settles it, since not every ETag that looks like a digest is one.
func (d *digester) Verify() (Content, error) {
	if d.closeParts(); len(d.parts) < len(d.sizes) {
		return Content{}, failing("the content has not been read to its end")
	}
	c := Content{Identity: d.want}
	etag := hex.EncodeToString(d.md5s)
	if c.PartCount > 0 {
		c.Parts, etag = d.parts, fmt.Sprintf("%x-%d", md5.Sum(d.md5s), c.PartCount)
	}
	if a := c.Checksum.Algorithm; d.whole != nil {
		c.Checksum = a.Of(d.whole)
	} else {
		c.Checksum = a.Combine(c.ChecksumType, d.parts)
	}
	// A source that gives no ETag leaves nothing to keep.
	c.ETag = cmp.Or(c.ETag, meta.ETag(etag))
	var wrong string
	if claimed := d.want.Checksum; claimed.Digest != "" {
		c.Verified, wrong = c.Checksum == claimed, claimed.Algorithm.String()+" checksum"
	} else if c.Verified = strings.EqualFold(etag, string(d.want.ETag)); d.etagIsDigest {
		wrong = "ETag"
	}
	if !c.Verified && wrong != "" {
		return c, &Error{Kind: Failing, Reason: meta.ReasonCorrupt, Message: "its content does not match the source's " + wrong}
	}
	return c, nil
}
