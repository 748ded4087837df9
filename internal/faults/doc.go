// Package faults tests that failures lose nothing: each I/O operation failing in turn, power
// cuts, kill -9, a full disk, damage, a destroyed index and overload. It has only tests.
// docs/reliability.md says which test keeps which promise.
package faults
