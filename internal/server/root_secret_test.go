package server_test

import (
	"testing"

	"s3gateway/internal/auth"
	"s3gateway/internal/server"
	"s3gateway/internal/sigv4"
)

func TestRootSecretWorksWithAndWithoutItsLineEnd(t *testing.T) {
	// The harness signs with the secret that follows from the access key, which here is the second.
	s := newSite(t, func(c *server.Config) {
		c.Root, c.UntidyRootSecret = auth.Key{Access: "root", Secret: "the first secret"}, sigv4.Secret(root.secret())
	})
	s.want(200, root, "PUT /bucket", "")
	s.want(200, root, "PUT /bucket/key", "content")
	s.want(204, anonymous, "POST /bucket", form(root), "Content-Type: multipart/form-data; boundary=b")

	// It is root's alone, and gone with the setting.
	s.want(200, root, "POST /api/v1/keys", `{"user": "alice", "access_key": "other", "secret_key": "another secret"}`)
	s.stop()
	s.config.UntidyRootSecret = sigv4.Secret(caller("other").secret())
	s.start()
	s.mentions(s.want(403, "other", "GET /", ""), "SignatureDoesNotMatch")
	s.mentions(s.want(403, root, "GET /bucket/key", ""), "SignatureDoesNotMatch")
}
