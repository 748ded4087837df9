package console

import (
	"context"
	"crypto/subtle"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"s3gateway/internal/admin"
	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

const (
	// maxForm has room for the largest editable text, percent-encoded.
	maxForm     = 4 << 20
	tokenField  = "csrf"
	tokenHeader = "X-Csrf-Token"
)

// visit is one request from a browser.
type visit struct {
	*console
	w           http.ResponseWriter
	r           *http.Request
	query, form url.Values

	// These are zero for a visitor who is not signed in.
	key       auth.Key
	principal auth.Principal
	token     string
	api       *admin.Client

	// bucket is the one in the path, if there is one.
	bucket meta.BucketName
	// refusal is why the form that is shown again was not accepted.
	refusal *problem
}

func (v *visit) ctx() context.Context { return v.r.Context() }

// guard is the only way to a route, so none can miss the sign-in or the token.
func (c *console) guard(rt route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := &visit{console: c, w: w, r: r, bucket: meta.BucketName(r.PathValue("bucket"))}
		err := v.admit(rt)
		if err == nil {
			if err = rt.serve(v); err != nil && rt.form != nil {
				v.refusal = v.describe(err)
				if err = v.refusal; rt.form(v) == nil {
					return
				}
			}
		}
		if err != nil && v.ctx().Err() == nil {
			v.fail(rt, err)
		}
	})
}

func (v *visit) admit(rt route) error {
	if v.origins.Check(v.r) != nil {
		return problemf(http.StatusForbidden, "The request came from another site, so nothing was done.")
	}
	if err := v.parse(); err != nil || rt.public {
		return err
	}
	if err := v.resume(); err != nil {
		return err
	}
	given := v.r.Header.Get(tokenHeader) + v.form.Get(tokenField)
	if v.changes() && subtle.ConstantTimeCompare([]byte(given), []byte(v.token)) != 1 {
		return problemf(http.StatusForbidden, "The form is from an earlier sign-in, so nothing was done. Load its page again.")
	}
	// A slash would turn a call about the bucket into one about an object.
	if strings.Contains(string(v.bucket), "/") {
		v.bucket = ""
		return problemf(http.StatusNotFound, "A bucket's name has no slash.")
	}
	return nil
}

func (v *visit) changes() bool { return v.r.Method != http.MethodGet && v.r.Method != http.MethodHead }

// parse reads the query and the form. Keys travel in queries only, percent-encoded:
// in a path a browser would resolve "..", and in a field it would change line ends.
// A form that replaces the query therefore carries it, still encoded, as "with".
func (v *visit) parse() error {
	query, err := url.ParseQuery(v.r.URL.RawQuery)
	carried, carriedErr := url.ParseQuery(query.Get("with"))
	maps.Copy(query, carried)
	if v.query = query; v.r.Method == http.MethodPost {
		v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxForm)
		err = errors.Join(err, v.r.ParseForm())
		v.form = v.r.PostForm
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return problemf(http.StatusRequestEntityTooLarge, "The form is larger than 4 MiB, so nothing was done.")
	}
	// JSON would replace what is not UTF-8, and so name another key.
	if err != nil || carriedErr != nil || !validText(v.query) || !validText(v.form) || !utf8.ValidString(string(v.bucket)) {
		return invalid("The address or the form is not properly encoded text.")
	}
	return nil
}

func validText(fields url.Values) bool {
	for _, values := range fields {
		if !utf8.ValidString(strings.Join(values, " ")) {
			return false
		}
	}
	return true
}

// object is the one that the query names.
func (v *visit) object() engine.Name {
	return engine.Name{Bucket: v.bucket, Key: meta.Key(v.query.Get("key"))}
}

func (v *visit) version() meta.VersionID { return meta.VersionID(v.query.Get("version")) }

func (v *visit) isRoot() bool { return v.principal.User == auth.RootUser }

// bucketOwner chooses what to offer and to ask for. It grants nothing, and is empty
// if the bucket cannot be found.
func (v *visit) bucketOwner() meta.UserID {
	bucket, _ := v.Engine.Bucket(v.ctx(), v.bucket) // The call that follows says what is wrong.
	return bucket.Owner
}

func (v *visit) redirect(to link) error {
	v.w.Header().Set("Location", string(to))
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}
