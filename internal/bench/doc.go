// Package bench has the benchmarks that need the real program or a large store.
// docs/performance.md says how to run them.
package bench
