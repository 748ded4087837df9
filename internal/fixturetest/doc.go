// Package fixturetest proves that today's code opens what every release has stored.
//
// Each folder in testdata is a fixture: store.tar.gz has a data directory, a second
// back end and a backup as a server left them, and expected.json has requests with the
// answers that this server gave. A released store is never rewritten or removed.
//
// This writes a new one, whose name begins with the store format, and then tests it:
//
//	go test ./internal/fixturetest -generate format-1
//
// docs/storage-format.md says when one is needed.
package fixturetest
