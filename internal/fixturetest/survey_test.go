package fixturetest

import (
	"encoding/xml"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// question is a request that changes nothing, whose answer becomes an expectation.
type question struct {
	request
	// fits keeps a mistake in the generator from being stored as the right answer.
	fits func(status int) bool
	form form
}

// form is how much of an answer is kept, and when it is asked for.
type form int

const (
	asDocument form = iota
	asContent
	// headersOnly is for a body that has the server's address.
	headersOnly
	// laterOnly must be answered otherwise once the queued work is done.
	laterOnly
)

func (a *author) ask(want int, requests ...request) {
	for _, r := range requests {
		a.questions = append(a.questions, question{r, func(status int) bool { return status == want }, asDocument})
	}
}

func (a *author) askRefused(r request) {
	a.questions = append(a.questions, question{r, func(status int) bool { return status/100 == 4 }, asDocument})
}

func (a *author) askContent(r request) {
	a.questions = append(a.questions, question{r, succeeds, asContent})
}

func (a *author) askForHeaders(r request) {
	a.questions = append(a.questions, question{r, succeeds, headersOnly})
}

func (a *author) askLater(r request) {
	a.questions = append(a.questions, question{r, succeeds, laterOnly})
}

// survey records the answers to all questions, about every bucket and version too.
func (a *author) survey() {
	a.want.Now, a.want.Records = a.clock.Now(), a.records()
	a.ask(http.StatusOK, get("/"), get(api+"/users"), get(api+"/tiers"), get(api+"/usage"), get(api+"/lifecycle/status"),
		post(api+"/history", `{"user":"alice","limit":1000}`))
	var all struct {
		Names []string `xml:"Buckets>Bucket>Name"`
	}
	for _, owner := range []accessKey{rootKey, alice} {
		must(a.t, xml.Unmarshal([]byte(a.do(get("/").as(owner)).body), &all))
	}
	slices.Sort(all.Names)
	for _, bucket := range slices.Compact(all.Names) {
		a.askAboutBucket(bucket)
	}
	for _, q := range a.questions {
		x := a.observe(q.request, q.form == asContent || q.form == laterOnly)
		if sent, known := a.written[q.Target]; !q.fits(x.Status) {
			a.t.Errorf("%v: unexpected status %d", q.request, x.Status)
		} else if known && q.form == asContent && x.Status == http.StatusOK && x.SHA256 != sent {
			a.t.Errorf("%v: that is not what was written", q.request)
		}
		switch q.form {
		case laterOnly:
			a.want.LaterAnswers = append(a.want.LaterAnswers, x)
			continue
		case headersOnly:
			x.Document = ""
		default:
		}
		a.want.Answers = append(a.want.Answers, x)
	}
}

func (a *author) askAboutBucket(name string) {
	bucket := "/" + name
	listing := get(bucket + "?versions&encoding-type=url")
	a.ask(http.StatusOK, listing, get(bucket+"?list-type=2&encoding-type=url"), get(bucket+"?uploads"), get(bucket+"?versioning"), get(bucket+"?acl"),
		post(api+"/history", fmt.Sprintf(`{"bucket":%q,"limit":1000}`, name)))
	for setting := range strings.FieldsSeq("tagging policy cors lifecycle encryption object-lock publicAccessBlock ownershipControls") {
		if r := get(bucket + "?" + setting); a.send(r).succeeded() {
			a.ask(http.StatusOK, r)
		}
	}
	var listed struct {
		Versions []struct {
			Key string
			ID  string `xml:"VersionId"`
		} `xml:"Version"`
	}
	must(a.t, xml.Unmarshal([]byte(a.do(listing).body), &listed))
	for _, v := range listed.Versions {
		key, err := url.QueryUnescape(v.Key)
		must(a.t, err)
		r := get((&url.URL{Path: bucket + "/" + key}).EscapedPath() + "?versionId=" + v.ID).with(headers{})
		if strings.Contains(key, customerKeyed) {
			r.Headers = customerHeaders(customerKey)
		}
		r.Headers["X-Amz-Checksum-Mode"] = "ENABLED"
		a.askContent(r)
		if a.do(r).header.Get("X-Amz-Tagging-Count") != "" {
			a.ask(http.StatusOK, get(r.Target+"&tagging"))
		}
	}
}

// surveyLater lets the queued work be done, and records what has become of each version.
func (a *author) surveyLater() {
	a.clock.Advance(40 * day)
	a.want.Later = a.clock.Now()
	a.gateway = openGateway(a.t, storeOptions(a.disk, "", a.clock), a.clock.Now)
	a.drain(a.jobs)
	for i, before := range a.want.LaterAnswers {
		if a.want.LaterAnswers[i] = a.observeFate(before.Request); a.want.LaterAnswers[i].SHA256 == before.SHA256 {
			a.t.Errorf("%v: the queued work has changed nothing", before.Request)
		}
	}
	for _, before := range a.want.Answers {
		if before.SHA256 != "" && strings.Contains(before.Request.Target, "?versionId=") {
			a.want.LaterAnswers = append(a.want.LaterAnswers, a.observeFate(before.Request))
		}
	}
}

// observeFate keeps no header but the class, since the ids of new versions are random.
func (a *author) observeFate(r request) exchange {
	const classHeader = "X-Amz-Storage-Class"
	x := a.observe(r, true)
	class := x.Headers[classHeader]
	if x.Headers = nil; class != "" {
		x.Headers = headers{classHeader: class}
	}
	return x
}
