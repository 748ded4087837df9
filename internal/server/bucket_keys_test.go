package server_test

import "testing"

func TestKeysAboutTheBucketAreTheSameInCommands(t *testing.T) {
	s := newVersionedSite(t)
	s.write(owner, "k", "content")
	for key, value := range map[string]string{"aws:ResourceAccount": "alice", "s3:ResourceAccount": "alice", "aws:RequestedRegion": "us-east-1"} {
		for operator, status := range map[string]int{"StringEquals": 403, "StringNotEquals": 200} {
			s.setPolicy(rule("Deny", "s3:*", "*", `{"`+operator+`": {"`+key+`": "`+value+`"}}`))
			s.want(status, root, "GET /files/k", "")
			s.command(status, root, "/snapshots", "")
		}
	}
}
