// Package simulation tests the engine and the jobs above it against a simple
// in-memory model of S3, with seeded random operations, restarts and power cuts.
// It has only tests.
//
// A failure names its seed. To try more seeds, or to repeat one:
//
//	go test ./internal/simulation -seeds 500
//	go test ./internal/simulation -seeds 500 -run 'TestModel/seed=123$'
package simulation
