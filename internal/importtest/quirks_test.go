package importtest

import (
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"s3gateway/meta"
)

// rewriting changes the text of a source's listings of versions.
func rewriting(source http.Handler, change func(query url.Values, listing string) string) interceptor {
	return func(w http.ResponseWriter, req *http.Request) bool {
		if !req.URL.Query().Has("versions") {
			return false
		}
		recorder := httptest.NewRecorder()
		source.ServeHTTP(recorder, req)
		maps.Copy(w.Header(), recorder.Header())
		w.Header().Del("Content-Length")
		fmt.Fprint(w, change(req.URL.Query(), recorder.Body.String()))
		return true
	}
}

func TestSourceThatRefusesTheNullID(t *testing.T) {
	for code, status := range map[string]int{"InvalidArgument": 400, "NotImplemented": 501, "NoSuchVersion": 404, "AccessDenied": 403} {
		t.Run(code, func(t *testing.T) {
			source, r := fromGateway(t)
			source.do("PUT /photos/small", "x", "X-Amz-Tagging: k=first")
			source.upload("parts", "")
			r.intercept(refusing(status, code, "versionId"))
			equal(t, "failures", reasons(r.run()), "")
			source.do("PUT /photos/small?tagging", tagging("second"))
			equal(t, "failures of a second run", reasons(r.run()), "")
			expectSame(t, source.client, r.client)
		})
	}
}

func TestNewerVersionIsNotTakenForARefusedNullOne(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/k", "same", "Content-Type: text/old")
	source.setVersioning("Enabled")
	newer := source.do("PUT /photos/k", "same", "Content-Type: text/new").version()
	r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
		return req.URL.Query().Get("versionId") == "null" && refuse(w, http.StatusBadRequest, "InvalidArgument")
	})
	equal(t, "failures", reasons(r.run()), "k:unreadable")
	equal(t, "listing", r.ids(), "k:"+newer)
}

func TestMarkersAsServersWriteThem(t *testing.T) {
	element := regexp.MustCompile("<NextKeyMarker>(.*)</NextKeyMarker>")
	for name, change := range map[string]func(string) string{
		"unencoded": func(listing string) string {
			return element.ReplaceAllStringFunc(listing, func(encoded string) string {
				key, _ := url.QueryUnescape(element.FindStringSubmatch(encoded)[1])
				return "<NextKeyMarker>" + html.EscapeString(key) + "</NextKeyMarker>"
			})
		},
		"left out":          func(listing string) string { return element.ReplaceAllString(listing, "") },
		"without the flag":  strings.NewReplacer("<IsTruncated>true</IsTruncated>", "").Replace,
		"without a version": strings.NewReplacer("NextVersionIdMarker", "Ignored").Replace,
	} {
		for _, pageSize := range []int{1, 3} {
			t.Run(fmt.Sprint(name, pageSize), func(t *testing.T) {
				source := &script{pageSize: pageSize}
				for _, key := range []string{"100%", "a b", "a+b", "t%3A1", "t%3A2", "t0", "t:1", "z"} {
					source.entries = append(source.entries, entry{key: key, id: "2", content: "new", second: 1}, entry{key: key, id: "1", content: "old"})
				}
				r := newRig(t, source)
				r.intercept(rewriting(source, func(_ url.Values, listing string) string { return change(listing) }))
				plan, err := r.service.PlanImport(t.Context(), r.request)
				must(t, err)
				equal(t, "planned", plan.Versions.Count, 16)
				equal(t, "pass", r.run().LastPass, meta.ImportPass{Number: 1, Listed: 16, Copied: 16})
				equal(t, "listing", r.ids(), source.ids())
			})
		}
	}
}

func TestSourceThatListsItsMarkerAgain(t *testing.T) {
	source := keys(7)
	source.pageSize = 3
	r := newRig(t, source)
	r.intercept(func(_ http.ResponseWriter, req *http.Request) bool {
		query := req.URL.Query()
		if key := query.Get("key-marker"); key != "" {
			query.Set("key-marker", key[:4]+string(key[4]-1)+"~")
			query.Del("version-id-marker")
			req.URL.RawQuery = query.Encode()
		}
		return false
	})
	equal(t, "pass", r.run().LastPass, meta.ImportPass{Number: 1, Listed: 7, Copied: 7})
}

func TestKeysThatTheListingOfVersionsSkipsAreFound(t *testing.T) {
	source, r := fromGateway(t)
	source.setVersioning("Enabled")
	for _, key := range []string{"a", "skipped", "skipped", "z"} {
		source.do("PUT /photos/"+key, "x")
	}
	skipped := regexp.MustCompile("<Version><Key>skipped</Key>.*?</Version>")
	r.intercept(rewriting(source.handler, func(_ url.Values, listing string) string { return skipped.ReplaceAllString(listing, "") }))
	equal(t, "failures while it is never listed", reasons(r.run()), "skipped:unlisted")

	r.intercept(rewriting(source.handler, func(query url.Values, listing string) string {
		if query.Has("prefix") {
			return listing
		}
		return skipped.ReplaceAllString(listing, "")
	}))
	for range 2 {
		equal(t, "failures", reasons(r.run()), "")
		expectSame(t, source.client, r.client)
		source.do("PUT /photos/skipped", "newer")
	}
}

func TestComparisonThatIsRefusedHasANotice(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos/k", "x")
	r.intercept(refusing(http.StatusForbidden, "AccessDenied", "list-type"))
	mentions(t, strings.Join(r.run().Notices, "\n"), "could not be compared")
}

func TestListingThatWouldMisleadIsRefused(t *testing.T) {
	for words, change := range map[string]*strings.Replacer{
		"newest first":  strings.NewReplacer("<IsLatest>true", "<IsLatest>false", "<IsLatest>false", "<IsLatest>true"),
		"lists folders": strings.NewReplacer("</ListV", "<CommonPrefixes><Prefix>a/</Prefix></CommonPrefixes></ListV"),
	} {
		source := &script{entries: []entry{{key: "k", id: "1", content: "old"}, {key: "k", id: "2", content: "new"}}}
		r := newRig(t, source)
		id := r.start()
		r.intercept(rewriting(source, func(_ url.Values, listing string) string { return change.Replace(listing) }))
		status := r.persist(id, 1)
		equal(t, "state and listing", string(status.State)+r.ids(), "interrupted")
		mentions(t, status.Error, words)
	}
}

func TestKeysInDirectoryOrderKeepTheirCurrentVersions(t *testing.T) {
	r := newRig(t, &script{apart: true, entries: []entry{
		{key: "a/x", id: "1", content: "x"}, {key: "a.txt", id: "2", content: "current", second: 2}, {key: "a.txt", id: "1", second: 1},
		{key: "z", id: "1", content: "x"},
	}})
	// A key whose entries stand apart is counted twice, and they are committed in any order.
	plan, err := r.service.PlanImport(t.Context(), r.request)
	must(t, err)
	equal(t, "keys", plan.Keys, 3)
	r.run()
	equal(t, "listing", r.ids(), "a.txt:2 a.txt:1! a/x:1 z:1")
}
