package fixturetest

import (
	"strconv"
	"strings"
)

// exchange is a request, and what the server that wrote the fixture answered.
type exchange struct {
	Request request `json:"request"`
	Status  int     `json:"status"`
	Headers headers `json:"headers,omitempty"`
	// SHA256 stands for an object's content. Document is any other body.
	SHA256   string `json:"sha256,omitempty"`
	Document string `json:"document,omitempty"`
}

func (x exchange) isAdmin() bool { return strings.HasPrefix(x.Request.Target, api) }

// facts lists what must stay true of the answer.
func (x exchange) facts() (facts, error) {
	all := facts{"status": strconv.Itoa(x.Status)}
	for name, value := range x.Headers {
		all["header "+name] = value
	}
	if x.SHA256 != "" {
		all["sha256"] = x.SHA256
	}
	return all, all.addDocument(x.Document)
}

// observe sends a request, and keeps of a refusal only its status, as wording may change.
func (g *gateway) observe(r request, isContent bool) exchange {
	g.t.Helper()
	got := g.send(r)
	x := exchange{Request: r, Status: got.status}
	if !got.succeeded() {
		return x
	}
	x.Headers = make(headers)
	for name, values := range got.header {
		switch name {
		case "Date", "Server", "X-Amz-Request-Id", "X-Amz-Id-2", "X-Content-Type-Options", "Accept-Ranges":
		case "Content-Length", "Content-Type":
			if isContent {
				x.Headers[name] = values[0]
			}
		default:
			x.Headers[name] = strings.Join(values, ", ")
		}
	}
	if isContent {
		x.SHA256 = digest(got.body)
	} else {
		x.Document = got.body
	}
	return x
}

// replay requires each request to be answered as it was.
func (g *gateway) replay(exchanges []exchange) {
	g.t.Helper()
	if len(exchanges) == 0 {
		g.t.Fatal("there is nothing to replay")
	}
	for _, then := range exchanges {
		want, err := then.facts()
		must(g.t, err)
		got, err := g.observe(then.Request, then.SHA256 != "").facts()
		must(g.t, err)
		if lost := want.lostIn(got); lost != "" {
			g.t.Errorf("%v:%s", then.Request, lost)
		}
	}
}
