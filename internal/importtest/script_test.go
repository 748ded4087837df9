package importtest

import (
	"cmp"
	"crypto/md5"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// entry is a version of a scripted source, or without content a delete marker.
type entry struct {
	key, id, content string
	// second is its time, from epoch.
	second int
	// etag is the content's MD5 if empty.
	etag, class string
	headers     map[string]string
	// parts are sizes, which only a HEAD with a part number tells.
	parts []int
}

func epoch(second int) time.Time { return time.Date(2020, 1, 1, 0, 0, second, 0, time.UTC) }

func (e *entry) tag() string {
	return `"` + cmp.Or(e.etag, fmt.Sprintf("%x", md5.Sum([]byte(e.content)))) + `"`
}

// script is a versioned bucket that lists its entries in the order given.
type script struct {
	entries []entry
	// pageSize is 1,000 if zero.
	pageSize int
	// apart lists a page's delete markers after its versions.
	apart bool
}

func (s *script) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	key := strings.TrimPrefix(strings.TrimPrefix(r.URL.Path, "/photos"), "/")
	switch {
	case query.Has("versions"):
		s.list(w, query)
	case query.Has("versioning"):
		fmt.Fprint(w, "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>")
	case key == "" || query.Has("tagging"):
		refuse(w, http.StatusNotImplemented, "NotImplemented")
	default:
		// Like older servers, it takes ?attributes for a plain GET.
		s.serve(w, r, s.find(key, query.Get("versionId")))
	}
}

func (s *script) find(key, id string) int {
	return slices.IndexFunc(s.entries, func(e entry) bool { return e.key == key && e.id == id })
}

func (s *script) serve(w http.ResponseWriter, r *http.Request, index int) {
	if index < 0 {
		refuse(w, http.StatusNotFound, "NoSuchVersion")
		return
	}
	e := &s.entries[index]
	w.Header().Set("ETag", e.tag())
	w.Header().Set("X-Amz-Version-Id", e.id)
	for name, value := range e.headers {
		w.Header().Set(name, value)
	}
	if number, err := strconv.Atoi(r.URL.Query().Get("partNumber")); err == nil && e.parts != nil {
		w.Header().Set("X-Amz-Mp-Parts-Count", strconv.Itoa(len(e.parts)))
		w.Header().Set("Content-Length", strconv.Itoa(e.parts[number-1]))
		w.WriteHeader(http.StatusPartialContent)
		return
	}
	http.ServeContent(w, r, "", time.Time{}, strings.NewReader(e.content))
}

func (s *script) list(w http.ResponseWriter, query url.Values) {
	first := 0
	if key, id := query.Get("key-marker"), query.Get("version-id-marker"); id != "" {
		first = s.find(key, id) + 1
	} else {
		for first < len(s.entries) && key != "" && s.entries[first].key <= key {
			first++
		}
	}
	asked, _ := strconv.Atoi(query.Get("max-keys"))
	end := min(len(s.entries), first+min(asked, cmp.Or(s.pageSize, 1000)))
	var page, markers strings.Builder
	for i := first; i < end; i++ {
		e, name, out := &s.entries[i], "Version", &page
		if e.content == "" {
			if name = "DeleteMarker"; s.apart {
				out = &markers
			}
		}
		fmt.Fprintf(out, "<%s><Key>%s</Key><VersionId>%s</VersionId><IsLatest>%t</IsLatest><LastModified>%s</LastModified>"+
			"<ETag>%s</ETag><Size>%d</Size><StorageClass>%s</StorageClass></%[1]s>", name, url.QueryEscape(e.key), html.EscapeString(e.id),
			i == 0 || s.entries[i-1].key != e.key, epoch(e.second).Format(time.RFC3339), e.tag(), len(e.content), e.class)
	}
	if end < len(s.entries) {
		fmt.Fprintf(&page, "<IsTruncated>true</IsTruncated><NextKeyMarker>%s</NextKeyMarker><NextVersionIdMarker>%s</NextVersionIdMarker>",
			url.QueryEscape(s.entries[end-1].key), html.EscapeString(s.entries[end-1].id))
	}
	fmt.Fprintf(w, "<ListVersionsResult><EncodingType>url</EncodingType>%s%s</ListVersionsResult>", &page, &markers)
}

// ids is client.ids of the script.
func (s *script) ids() string {
	words := make([]string, len(s.entries))
	for i, e := range s.entries {
		if words[i] = e.key + ":" + e.id; e.content == "" {
			words[i] += "!"
		}
	}
	return strings.Join(words, " ")
}
