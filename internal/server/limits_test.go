package server_test

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
)

// Each row is just beyond a limit in docs/reliability.md that no other test tries.
func TestLimitsRefuseAndStoreNothing(t *testing.T) {
	s := newSite(t)
	s.want(200, root, "PUT /bucket", "")
	many := strings.Repeat
	rule := "<Rule><Status>Enabled</Status><Filter/><Expiration><Days>1</Days></Expiration></Rule>"
	for name, c := range map[string]struct {
		line, body, header string
		status             int
		says               string
	}{
		"key":         {"PUT /bucket/" + many("k", 1025), "", "A: b", 400, "KeyTooLong"},
		"metadata":    {"PUT /bucket/key", "", "X-Amz-Meta-M: " + many("m", 2048), 400, "MetadataTooLarge"},
		"headers":     {"PUT /bucket/key", "", "X-Other: " + many("h", 48<<10), 431, "Too Large"},
		"XML breadth": {"POST /bucket?delete", "<Delete>" + many("<a/>", 160_000) + "</Delete>", "A: b", 400, "too many elements"},
		"attributes":  {"POST /bucket?delete", "<Delete " + many(`a="" `, 160_001) + "/>", "A: b", 400, "or attributes"},
		"XML depth":   {"PUT /bucket?tagging", "<Tagging>" + many("<a>", 70_000) + many("</a>", 70_000) + "</Tagging>", "A: b", 400, "MalformedXML"},
		"rules":       {"PUT /bucket?lifecycle", "<LifecycleConfiguration>" + many(rule, 1001) + "</LifecycleConfiguration>", "A: b", 400, "1000"},
		"policy size": {"PUT /bucket?policy", "{" + many(" ", 21<<10) + "}", "A: b", 400, "MalformedPolicy"},
		"JSON depth":  {"PUT /bucket?policy", `{"Statement":` + many("[", 9000) + many("]", 9000) + "}", "A: b", 400, "MalformedPolicy"},
		"admin depth": {"POST /api/v1/tiers", many("[", 100_000), "A: b", 400, "message"},
	} {
		t.Log(name)
		s.mentions(s.want(c.status, root, c.line, c.body, c.header), c.says)
	}
	if listed := s.want(200, root, "GET /bucket", ""); strings.Contains(listed.body, "<Key>") {
		t.Errorf("something was stored: %s", listed.body)
	}
}

func TestHeaderOfTooManyLinesIsRefusedButABodyIsNot(t *testing.T) {
	s := newSite(t)
	s.want(200, root, "PUT /bucket", "")
	for range 2 {
		s.want(200, root, "PUT /bucket/key", strings.Repeat("\n", 100_000))
	}
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.S3URL(), "http://"))
	s.must(err)
	defer conn.Close() //nolint:errcheck // The server has closed it.
	fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: h\r\nConnection: close\r\n", strings.Repeat("a:\r\n", 4000), "\r\n")
	if reply, _ := io.ReadAll(conn); strings.Contains(string(reply), "AccessDenied") {
		t.Error("the request was served")
	}
}
