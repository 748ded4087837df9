package importtest

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

const (
	lockedBucket = "X-Amz-Bucket-Object-Lock-Enabled: true"
	rulesBody    = "<LifecycleConfiguration><Rule><ID>old</ID><Status>Enabled</Status><Filter/><Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>"
	policyBody   = `{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Principal":"*","Action":"s3:GetObject","Resource":"arn:aws:s3:::photos/*"}]}`
)

// upload makes a version of two uneven parts, with a checksum of the parts if one is named.
func (c client) upload(key, algorithm string, headers ...string) {
	c.t.Helper()
	if algorithm != "" {
		headers = append(headers, "X-Amz-Checksum-Algorithm: "+algorithm)
	}
	path := "/photos/" + key + "?uploadId=" + c.do("POST /photos/"+key+"?uploads", "", headers...).element("UploadId")
	var parts string
	for i, size := range []int{5<<20 + 7, 1000} {
		part := c.do(fmt.Sprintf("PUT %s&partNumber=%d", path, i+1), string(enginetest.Noise(uint64(i), size)))
		parts += fmt.Sprintf("<Part><PartNumber>%d</PartNumber><ETag>%s</ETag>", i+1, part.header.Get("ETag"))
		if algorithm != "" {
			parts += fmt.Sprintf("<Checksum%s>%s</Checksum%[1]s>", algorithm, part.header.Get("X-Amz-Checksum-"+algorithm))
		}
		parts += "</Part>"
	}
	c.do("POST "+path, "<CompleteMultipartUpload>"+parts+"</CompleteMultipartUpload>")
}

func sha256Of(content string) string {
	sum := sha256.Sum256([]byte(content))
	return base64.StdEncoding.EncodeToString(sum[:])
}

// furnish gives an unversioned bucket every kind of entry, and enables versioning on the way.
func (c client) furnish() {
	c.t.Helper()
	c.do("PUT /photos/page", "from before versioning")
	c.setVersioning("Enabled")
	c.do("PUT /photos/page", "second", "Content-Type: text/html", "Cache-Control: no-cache", "Content-Encoding: gzip", "Content-Language: de",
		"Content-Disposition: inline", "Expires: not a date", "X-Amz-Website-Redirect-Location: /other", "X-Amz-Meta-Author: Zoë", "X-Amz-Meta-Empty: ",
		"X-Amz-Tagging: a=1&b=x%20y", "X-Amz-Checksum-Sha256: "+sha256Of("second"))
	c.do("DELETE /photos/page", "")
	c.do("PUT /photos/page", "cold", "X-Amz-Storage-Class: GLACIER")
	c.do("PUT /photos/secret", "encrypted", "X-Amz-Server-Side-Encryption: AES256")
	c.do("DELETE /photos/only-a-marker", "")
	for _, key := range []string{"empty", "a b+c%2F&é", "dots/../x//y/", "/rooted", "nul\x00\x01\r\n", strings.Repeat("k", 1024)} {
		c.do("PUT /photos/"+escape(key), strings.TrimPrefix(key, "empty"))
	}
	c.upload("parts", "")
	c.upload("parts", "SHA256", "X-Amz-Tagging: big=yes")
}

func TestEverythingIsKept(t *testing.T) {
	source, r := fromGateway(t)
	source.furnish()
	source.setVersioning("Suspended")
	source.do("DELETE /photos/secret", "")
	source.do("PUT /photos?tagging", "<Tagging><TagSet><Tag><Key>team</Key><Value>web</Value></Tag></TagSet></Tagging>")
	source.do("PUT /photos?cors", "<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod></CORSRule></CORSConfiguration>")
	source.do("PUT /photos?lifecycle", rulesBody)
	source.do("PUT /photos?policy", policyBody)

	status := r.run()
	expectSame(t, source.client, r.client)
	equal(t, "versions", status.Versions.Count, 12)
	equal(t, "markers", status.Markers, 3)
	equal(t, "failed or unverified", status.Failed+status.Unverified, 0)
	for _, setting := range []string{"versioning", "tagging", "cors"} {
		equal(t, setting, r.do("GET /photos?"+setting, "").body, source.do("GET /photos?"+setting, "").body)
	}
	for setting, saved := range map[string]string{"lifecycle": status.Lifecycle, "policy": status.Policy} {
		equal(t, "saved "+setting, saved, source.do("GET /photos?"+setting, "").body)
		equal(t, "applied "+setting, r.try("GET /photos?"+setting, "").status, http.StatusNotFound)
	}
	trail, err := history.New(r.Engine).Trail(t.Context(), history.Query{Path: engine.Path{Bucket: "photos"}, Source: "import", Limit: 100})
	must(t, err)
	equal(t, "events", len(trail.Events), 15)
}

func TestLocksAreKeptAndNoneIsAdded(t *testing.T) {
	source, r := fromGateway(t, lockedBucket)
	free := source.do("PUT /photos/free", "before the default").version()
	held := source.do("PUT /photos/held", "x", "X-Amz-Object-Lock-Legal-Hold: ON").version()
	kept := source.do("PUT /photos/kept", "x", "X-Amz-Object-Lock-Mode: COMPLIANCE", "X-Amz-Object-Lock-Retain-Until-Date: 2150-01-01T00:00:00Z").version()
	source.do("PUT /photos?object-lock", "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled>"+
		"<Rule><DefaultRetention><Mode>GOVERNANCE</Mode><Days>9000</Days></DefaultRetention></Rule></ObjectLockConfiguration>")
	source.do("PUT /photos/default", "x")
	r.run()
	expectSame(t, source.client, r.client)
	equal(t, "lock", r.do("GET /photos?object-lock", "").body, source.do("GET /photos?object-lock", "").body)
	for path, want := range map[string]int{at("held", held): 403, at("kept", kept): 403, at("free", free): 204} {
		equal(t, "DELETE "+path, r.try("DELETE "+path, "").status, want)
	}
}

func TestDefaultEncryptionIsKept(t *testing.T) {
	source, r := fromGateway(t)
	source.do("PUT /photos?encryption", "<ServerSideEncryptionConfiguration><Rule><ApplyServerSideEncryptionByDefault><SSEAlgorithm>AES256</SSEAlgorithm>"+
		"</ApplyServerSideEncryptionByDefault></Rule></ServerSideEncryptionConfiguration>")
	r.run()
	equal(t, "encryption", r.do("PUT /photos/new", "x").header.Get("X-Amz-Server-Side-Encryption"), "AES256")
}

func TestListingOrderWinsOverTimes(t *testing.T) {
	for _, pageSize := range []int{1, 2, 3, 4, 1000} {
		t.Run(fmt.Sprint("pages of ", pageSize), func(t *testing.T) {
			source := &script{pageSize: pageSize, entries: []entry{
				{key: "back", id: "z", content: "newest", second: 20}, {key: "back", id: "y", content: "clock ahead", second: 30}, {key: "back", id: "x", content: "oldest", second: 10},
				{key: "future", id: "f", content: "from 2090", second: 70 * 365 * 86400},
				{key: "tied", id: "e", content: "5", second: 50}, {key: "tied", id: "d", second: 50}, {key: "tied", id: "null", content: "3", second: 50},
				{key: "tied", id: "b", second: 40}, {key: "tied", id: "a", content: "1", second: 10},
			}}
			r := newRig(t, source)
			r.run()
			equal(t, "listing", r.ids(), source.ids())
			for i, e := range r.versions(2) {
				mentions(t, e.All, epoch(source.entries[i].second).Format("2006-01-02T15:04:05.000Z"))
			}
			for second, want := range map[int][2]string{9: {"404", "404"}, 10: {"oldest", "1"}, 25: {"oldest", "1"}, 30: {"newest", "1"}, 45: {"newest", "404"}, 50: {"newest", "5"}} {
				equal(t, fmt.Sprint("at second ", second), [2]string{r.shown("back", epoch(second)), r.shown("tied", epoch(second))}, want)
			}
			r.do("PUT /photos/future", "written here")
			equal(t, "a later write's time", r.do("GET /photos/future", "").header.Get("Last-Modified"), r.Now().Format(http.TimeFormat))
		})
	}
}

func TestSourceThatListsMarkersApart(t *testing.T) {
	source := &script{apart: true, entries: []entry{
		{key: "a", id: "1", second: 9},
		{key: "b", id: "4", second: 5}, {key: "b", id: "3", content: "x", second: 5}, {key: "b", id: "2", second: 2}, {key: "b", id: "1", content: "x", second: 1},
		{key: "c", id: "2", content: "x", second: 5}, {key: "c", id: "1", second: 5},
	}}
	r := newRig(t, source)
	r.run()
	equal(t, "listing", r.ids(), source.ids())
}

func TestKeyWithManyPagesOfVersions(t *testing.T) {
	source := &script{entries: []entry{{key: "a", id: "1", content: "before"}}}
	for n := 3500; n > 0; n-- {
		// Most are delete markers, which need no download.
		e := entry{key: "deep", id: fmt.Sprint("v", n), second: n}
		if n%100 == 0 {
			e.content = e.id
		}
		source.entries = append(source.entries, e)
	}
	source.entries = append(source.entries, entry{key: "z", id: "1", content: "after"})
	r := newRig(t, source)
	id := r.start()
	// A power cut after every step, among them some with half of the key listed.
	for steps := uint64(0); r.status(id).State == meta.ImportRunning && steps < 100; steps++ {
		_, err := r.step()
		must(t, err)
		r.Reboot(r.Cut(steps))
		r.service = r.newService()
	}
	r.serve()
	equal(t, "listing", r.ids() == source.ids(), true)
	equal(t, "downloads", r.downloads.Load(), 37)
	equal(t, "time view", r.shown("deep", epoch(1200)), "v1200")
	equal(t, "second run", r.run().LastPass, meta.ImportPass{Number: 1, Listed: 3502, Present: 3502})
}

func TestImportedIDsWorkEverywhere(t *testing.T) {
	key := strings.Repeat("\x00", 1024)
	for name, id := range map[string]string{
		"null": "null", "digits": "2", "AWS": "3/L4kqtJl+rmSpXd3dIbrHY.x_=", "markup": `<&"é>?#%`, "longest": strings.Repeat("v", 1024),
		"another gateway's": "00000000-0000-8003-8000-000000000005",
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, &script{entries: []entry{{key: key, id: "new", content: "three\n", second: 3}, {key: key, id: "mid", content: "two\n", second: 2},
				{key: key, id: id, content: "one\n", second: 1}, {key: key, id: "old", second: 0}}})
			r.do("PUT /photos", "", lockedBucket)
			r.run()
			ctx, path, past, name := t.Context(), at(key, id), history.New(r.Engine), engine.Name{Bucket: "photos", Key: meta.Key(key)}
			equal(t, "GET", r.do("GET "+path, "").body, "one\n")
			equal(t, "HEAD", r.do("HEAD "+path, "").version(), id)
			r.do("PUT /photos/copy", "", "X-Amz-Copy-Source: "+path)
			equal(t, "copy", r.do("GET /photos/copy", "").body, "one\n")
			r.do("PUT "+path+"&tagging", "<Tagging><TagSet><Tag><Key>k</Key><Value>v</Value></Tag></TagSet></Tagging>")
			equal(t, "tag", r.do("GET "+path+"&tagging", "").element("Value"), "v")
			r.do("PUT "+path+"&legal-hold", "<LegalHold><Status>ON</Status></LegalHold>")
			equal(t, "DELETE under a hold", r.try("DELETE "+path, "").status, http.StatusForbidden)
			r.do("PUT "+path+"&legal-hold", "<LegalHold><Status>OFF</Status></LegalHold>")

			diff, err := past.Diff(ctx, history.DiffRequest{Name: name, From: engine.Selector(id), To: "new"})
			must(t, err)
			mentions(t, diff.Unified, "-one\n+three")
			pin, err := lifecycle.New(lifecycle.Options{Engine: r.Engine}).Pin(ctx, lifecycle.Pin{Name: name, Version: engine.Selector(id), Pinned: true})
			must(t, err)
			equal(t, "pinned", string(pin.Version), id)
			restored, err := past.RestoreVersion(ctx, history.VersionRequest{Name: name, Version: engine.Selector(id)})
			must(t, err)
			equal(t, "restored under an id of its own", restored.ID.WellFormed() && string(restored.ID) != id, true)
			equal(t, "restored", r.do("GET /photos/"+escape(key), "").body, "one\n")

			equal(t, "DELETE", r.do("DELETE "+path, "").version(), id)
			equal(t, "GET after that", r.try("GET "+path, "").element("Code"), "NoSuchVersion")
			page := r.do("GET /photos?versions&encoding-type=url&key-marker="+escape(key)+"&version-id-marker="+url.QueryEscape(id), "")
			equal(t, "listed after the deleted id", page.element("VersionId"), "old")
			equal(t, "copied again", r.run().LastPass.Copied, 0)
			trail, err := past.Trail(ctx, history.Query{Path: engine.Path{Bucket: "photos"}, Key: name.Key, Action: meta.Removed})
			must(t, err)
			equal(t, "id in the trail", string(trail.Events[0].Version), id)

			purged, err := past.Purge(ctx, history.PurgeRequest{Keys: history.Keys{Name: name}})
			must(t, err)
			equal(t, "purged", purged.Versions.Count, 3)
			equal(t, "a purged id as a marker", r.try("GET /photos?versions&key-marker="+escape(key)+"&version-id-marker=mid", "").status, http.StatusBadRequest)
		})
	}
}

func TestContentIsVerifiedWhereTheSourceAllows(t *testing.T) {
	first, second := md5.Sum([]byte("ab")), md5.Sum([]byte("cde"))
	multipart, wrong := fmt.Sprintf("%x-2", md5.Sum(append(first[:], second[:]...))), strings.Repeat("0", 32)
	source := &script{entries: []entry{
		{key: "bad-checksum", headers: map[string]string{"X-Amz-Checksum-Sha256": sha256Of("other")}},
		{key: "bad-composite", etag: multipart, parts: []int{2, 3}, headers: map[string]string{"X-Amz-Checksum-Sha256": sha256Of("other") + "-2"}},
		{key: "bad-etag", etag: wrong},
		{key: "bad-parts", etag: multipart, parts: []int{3, 2}},
		{key: "checksum-vouches", etag: wrong, headers: map[string]string{"X-Amz-Checksum-Sha256": sha256Of("abcde")}},
		{key: "good-parts", etag: multipart, parts: []int{2, 3}},
		{key: "kms", etag: wrong, headers: map[string]string{"X-Amz-Server-Side-Encryption": "aws:kms"}},
		{key: "opaque", etag: "0x8D4BCC2E4835CD0", class: "WARM-TIER"},
		{key: "parts-untold", etag: multipart},
	}}
	for i := range source.entries {
		source.entries[i].id, source.entries[i].content = "1", "abcde"
	}
	r := newRig(t, source)
	status := r.persist(r.start(), 30)
	equal(t, "failures", reasons(status), "bad-checksum:corrupt bad-composite:corrupt bad-etag:corrupt bad-parts:corrupt")
	equal(t, "listing", r.ids(), "checksum-vouches:1 good-parts:1 kms:1 opaque:1 parts-untold:1")
	equal(t, "unverified", status.Unverified, 3)
	equal(t, "second part", r.do("GET /photos/good-parts?partNumber=2", "").body, "cde")
	for _, e := range source.entries[4:] {
		equal(t, "ETag of "+e.key, r.do("GET /photos/"+e.key, "").header.Get("ETag"), e.tag())
	}
	mentions(t, strings.Join(status.Notices, "\n"), `"WARM-TIER" does not exist here`)
	mentions(t, strings.Join(status.Notices, "\n"), "not their part boundaries")
}

func TestSourceWithoutVersionListing(t *testing.T) {
	for name, answer := range map[string]func(http.ResponseWriter){
		"refuses": func(w http.ResponseWriter) { refuse(w, http.StatusNotImplemented, "NotImplemented") },
		"ignores": func(w http.ResponseWriter) { fmt.Fprint(w, "<ListBucketResult></ListBucketResult>") },
	} {
		t.Run(name, func(t *testing.T) {
			source, r := fromGateway(t)
			source.do("PUT /photos/a", "first")
			for i := range 1000 {
				source.do(fmt.Sprint("PUT /photos/second-page/", i), "")
			}
			r.intercept(func(w http.ResponseWriter, req *http.Request) bool {
				if req.URL.Query().Has("versions") || req.URL.Query().Has("versionId") {
					answer(w)
					return true
				}
				return false
			})
			mentions(t, strings.Join(r.run().Notices, "\n"), "only its current objects")
			equal(t, "entries", len(r.versions(1000)), 1001)
			source.Clock.Advance(time.Second)
			source.do("PUT /photos/a", "second")
			equal(t, "copied by the second run", r.run().Versions.Count, 1)
			expectSame(t, source.client, r.client)
		})
	}
}
