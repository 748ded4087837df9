// Package clustertest tests gateways that share PostgreSQL and S3 storage, as real
// processes on loopback. Another gateway is the S3 store. `make test-cluster` runs all of
// it, and `make test` what needs no PostgreSQL.
//
// With TEST_S3_ENDPOINT, TEST_S3_ACCESS_KEY and TEST_S3_SECRET_KEY, that server is the S3
// store, except in the tests that have to stop it. It keeps the buckets that they make.
package clustertest
