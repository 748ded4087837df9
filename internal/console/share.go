package console

import (
	"cmp"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/units"
	"s3gateway/meta"
)

// maxShare is the longest that Signature V4 allows.
const maxShare = 7 * units.Day

type sharing struct {
	Key     meta.Key
	Version meta.VersionID
	// Endpoint is where S3 probably is for the visitor.
	Endpoint string
	URL      string
	Expires  time.Time
}

func (v *visit) newSharing() (sharing, error) {
	s := sharing{Key: v.object().Key, Version: v.version()}
	endpoint, err := url.Parse(v.S3URL)
	if err != nil {
		return s, err
	}
	// The listener knows its port, but not the name by which others reach it.
	endpoint.Host = net.JoinHostPort(cmp.Or(v.Domain, (&url.URL{Host: v.r.Host}).Hostname()), endpoint.Port())
	s.Endpoint = endpoint.String()
	_, err = v.stat(s.Version)
	return s, err
}

func sharePage(v *visit) error {
	s, err := v.newSharing()
	if err != nil {
		return err
	}
	return render(v, "share", "Share", s)
}

func share(v *visit) error {
	s, err := v.newSharing()
	f := fields{Values: v.form}
	life := time.Duration(f.duration("life", "The link's life"))
	endpoint, endpointErr := url.Parse(strings.TrimSuffix(f.word("endpoint"), "/"))
	switch {
	case err != nil || f.err != nil:
		return cmp.Or(err, f.err)
	case life < time.Second || life > maxShare:
		return invalid("A link can last from a second to 7 days.")
	case endpointErr != nil || endpoint.Host == "" || *endpoint != url.URL{Scheme: endpoint.Scheme, Host: endpoint.Host},
		endpoint.Scheme != "http" && endpoint.Scheme != "https":
		return invalid("The S3 address must be like https://s3.example.com, without a path.")
	}
	// Browsers send the host in lower case, and that is what must be signed.
	endpoint.Host = strings.ToLower(endpoint.Host)
	// As an attachment, stored HTML cannot run even where S3 shares the console's origin.
	r, err := v.request(objectCall(http.MethodGet, v.object(), s.Version).
		with("X-Amz-Expires", strconv.Itoa(int(life.Seconds()))).with("response-content-disposition", attachment(s.Key)), *endpoint)
	if err != nil {
		return err
	}
	now := v.Engine.Now()
	if s.URL, _, err = newSigner().PresignHTTP(v.ctx(), v.credentials(), r, unsignedPayload, "s3", v.Region, now); err != nil {
		return err
	}
	// A browser would resolve these parts. The signature covers the decoded path.
	if parts := strings.Split(string(s.Key), "/"); slices.Contains(parts, ".") || slices.Contains(parts, "..") {
		path := r.URL.EscapedPath()
		s.URL = strings.Replace(s.URL, path, "/"+strings.ReplaceAll(path[1:], "/", "%2F"), 1)
	}
	s.Expires = now.Add(life)
	return render(v, "share", "Share", s)
}
