// Package releasetest tests the program as its users get it: from an archive of
// `make dist`, and by `go install` in a fresh clone. A test skips when a tool that
// it needs is missing, and fails instead if RELEASE_REQUIRE_TOOLS is 1.
package releasetest
