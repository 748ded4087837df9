// Package sigv4 verifies AWS signatures the way S3 does: Version 4 and, for the
// clients that still use it, Version 2. Either may be in the Authorization
// header, in a presigned URL, or in the form of a browser upload.
//
// A request is checked in two steps. [Verifier.Verify] judges the request line
// and the headers, which is enough to name the sender or to refuse an upload
// before it starts. The payload is judged while it streams through [Body].
//
// Body hands out bytes before it can know that they are authentic, which keeps
// memory independent of what a client declares. A caller must therefore read
// up to io.EOF, not just Size bytes, before it acts on any of them.
//
// Checksums in trailers are passed on, not compared: they belong to the object
// rather than to the signature.
//
// Version 2 covers less than Version 4: the method, the bucket and key, the
// [Subresource] and response-* parameters, Content-MD5, Content-Type and the
// x-amz-* headers. It leaves out the host, the payload and all other parameters,
// so a caller for whom those carry authority must insist on [V4].
package sigv4
