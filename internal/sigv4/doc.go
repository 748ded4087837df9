// Package sigv4 verifies AWS Signature Version 4 the way S3 does.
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
package sigv4
