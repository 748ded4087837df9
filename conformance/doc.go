// Package conformance tests an S3 server from the outside, through
// aws-sdk-go-v2 and, for what the SDK cannot send, through raw signed requests.
// It imports no other package of this module.
//
// By default the tests build cmd/gateway, start one server on plain HTTP and one
// on TLS, and run against both:
//
//	go test ./conformance
//
// With -race the servers are built with the race detector too. A race report, a
// panic or an unclean exit of a server fails the run.
//
// A variable CONFORMANCE_PLAIN_X or CONFORMANCE_TLS_X is given to that server as X, which
// is how `make test-cluster` runs the tests on PostgreSQL with S3 storage.
//
// # Real clients
//
// The tests named TestClient... give a job to the aws cli, boto3, rclone, restic,
// s3cmd, minio-go, minio-js and versions 2 and 3 of the AWS SDK for JavaScript,
// and to boto3 behind nginx and Caddy. .ci/install-clients installs them all.
// A test is skipped if its client is missing or the endpoint is not on
// a loopback address. With CONFORMANCE_REQUIRE_CLIENTS=1 it fails instead.
//
// # Testing another endpoint
//
// With CONFORMANCE_ENDPOINT set, no server is started and the tests go there:
//
//	CONFORMANCE_ENDPOINT    the URL, such as https://s3.example.com
//	CONFORMANCE_ACCESS_KEY  a key that may create and delete buckets
//	CONFORMANCE_SECRET_KEY  its secret
//	CONFORMANCE_REGION      optional, us-east-1 by default
//	CONFORMANCE_CA_FILE     optional, PEM certificates to trust instead of the system's
//	CONFORMANCE_DOMAIN      optional, the domain for virtual-host addressing,
//	                        whose tests are skipped without it
//
// Each test makes buckets of its own, named "conformance-" and a random suffix,
// and empties and deletes them when it ends. Pass -count=1, since Go's test
// cache cannot know that a remote server has changed.
//
// The expected results are those of Amazon S3. The exceptions are the tests in
// notoffered_test.go, which list what the gateway does not offer, and those whose
// comment calls the result the gateway's choice.
package conformance
