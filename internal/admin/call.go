package admin

import (
	"context"
	"encoding"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gorilla/mux"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/sigv4"
	"s3gateway/internal/textfile"
	"s3gateway/meta"
)

const maxBody = 4 << 20

// call is an authorized request.
type call struct {
	request *http.Request
	query   url.Values
	body    io.Reader
	signed  sigv4.Result
	auth.Principal
}

// endpoint is a route's handler, with the types of its body and reply.
type endpoint struct {
	run         func(http.ResponseWriter, *call) error
	body, reply reflect.Type
}

// none is the body of a call that takes no options.
type none struct{}

// serve adapts a function from a JSON body to a JSON reply.
func serve[In, Out any](fn func(context.Context, *call, In) (Out, error)) endpoint {
	run := func(w http.ResponseWriter, c *call) error {
		var in In
		if err := decodeBody(c.body, &in); err != nil {
			return err
		}
		out, err := fn(c.request.Context(), c, in)
		if err == nil {
			writeJSON(w, http.StatusOK, &out)
		}
		return err
	}
	return endpoint{run, reflect.TypeFor[In](), reflect.TypeFor[Out]()}
}

// serveBody is serve for a function that needs nothing but the body.
func serveBody[In, Out any](fn func(context.Context, In) (Out, error)) endpoint {
	return serve(func(ctx context.Context, _ *call, in In) (Out, error) { return fn(ctx, in) })
}

// servePlain and servePath are serve for functions that take no
// body, and at most what the query names.
func servePlain[Out any](fn func(context.Context) (Out, error)) endpoint {
	return serve(func(ctx context.Context, _ *call, _ none) (Out, error) { return fn(ctx) })
}

func servePath[Out any](fn func(context.Context, engine.Path) (Out, error)) endpoint {
	return serve(func(ctx context.Context, c *call, _ none) (Out, error) { return fn(ctx, c.path()) })
}

// textID is a pointer to the id of a migration or an import.
type textID[ID any] interface {
	*ID
	encoding.TextUnmarshaler
}

// serveIDWith serves a call on the migration or import that the path names, and
// serveID one that takes no body.
func serveIDWith[ID any, P textID[ID], In, Out any](fn func(context.Context, ID, In) (Out, error)) endpoint {
	return serve(func(ctx context.Context, c *call, in In) (out Out, err error) {
		id, err := pathID[ID, P](c)
		if err != nil {
			return out, err
		}
		return fn(ctx, id, in)
	})
}

func serveID[ID any, P textID[ID], Out any](fn func(context.Context, ID) (Out, error)) endpoint {
	return serveIDWith[ID, P](func(ctx context.Context, id ID, _ none) (Out, error) { return fn(ctx, id) })
}

// decodeBody refuses unknown fields: a misspelt dry_run must not run for real.
func decodeBody[T any](body io.Reader, into *T) error {
	// Read to the end first, which is where its signature is checked.
	content, err := io.ReadAll(io.LimitReader(body, maxBody+1))
	switch {
	case err != nil:
		return err
	case len(content) > maxBody:
		return refusal.Invalid.Errorf("the body is larger than 4 MiB")
	}
	text, err := textfile.Decode(content)
	if err != nil || !utf8.ValidString(text) {
		return refusal.Invalid.Errorf("the body is not Unicode text")
	}
	if strings.TrimSpace(text) == "" {
		return nil
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return refusal.Invalid.Errorf("the body is not valid: %v", err)
	}
	if strings.TrimSpace(text[decoder.InputOffset():]) != "" {
		return refusal.Invalid.Errorf("the body goes on after its JSON document")
	}
	return nil
}

func writeJSON[T any](w http.ResponseWriter, status int, document *T) {
	fillLists(reflect.ValueOf(document).Elem())
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(document) // The client is the only one who could be told.
}

// fillLists makes empty lists come out as [], which scripts can loop over, and
// not as null.
func fillLists(v reflect.Value) {
	switch {
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			fillLists(v.Field(i))
		}
	case v.Kind() != reflect.Slice || !v.CanSet():
	case v.IsNil():
		v.Set(reflect.MakeSlice(v.Type(), 0, 0))
	default:
		for i := range v.Len() {
			fillLists(v.Index(i))
		}
	}
}

func (c *call) refuseUnknownParameters(known []string) error {
	for name := range c.query {
		if !slices.Contains(known, name) && !strings.HasPrefix(name, "X-Amz-") {
			return refusal.Invalid.Errorf("this call has no parameter %q", name)
		}
	}
	return nil
}

func (c *call) path() engine.Path {
	return engine.Path{Bucket: meta.BucketName(c.query.Get("bucket")), Prefix: meta.Key(c.query.Get("prefix"))}
}

func (c *call) name() engine.Name {
	return engine.Name{Bucket: meta.BucketName(c.query.Get("bucket")), Key: meta.Key(c.query.Get("key"))}
}

// count reads a parameter from 0 to most, or fallback if it is absent.
func (c *call) count(name string, fallback, most int) (int, error) {
	if !c.query.Has(name) {
		return fallback, nil
	}
	n, err := strconv.Atoi(c.query.Get(name))
	if err != nil || n < 0 || n > most {
		return 0, refusal.Invalid.Errorf("%s must be a number from 0 to %d", name, most)
	}
	return n, nil
}

func pathID[ID any, P textID[ID]](c *call) (id ID, err error) {
	if err := P(&id).UnmarshalText([]byte(mux.Vars(c.request)["id"])); err != nil {
		return id, refusal.NotFound.Errorf("%v", err)
	}
	return id, nil
}
