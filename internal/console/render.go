package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"s3gateway/internal/access"
	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

//go:embed templates static
var files embed.FS

// templates has each page, by its file's name, joined with the shared parts.
type templates map[string]*template.Template

// parseTemplates panics on a mistake, since the files are part of the program.
func parseTemplates() templates {
	shared := template.Must(template.New("").Funcs(templateFuncs()).ParseFS(files, "templates/shared/*.html"))
	names, _ := fs.Glob(files, "templates/*.html") // Only a malformed pattern fails.
	all := make(templates)
	for _, name := range names {
		all[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(files, name))
	}
	return all
}

func serveStatic(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	content, err := files.ReadFile("static/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}

// frame is what every page has around its own data.
type frame struct {
	Title string
	// Section and Tab are the first and the third part of the path.
	Section, Tab string
	auth.Principal
	// Root, Owner, MayAdd and MayAlter hide what would only be refused.
	Root, Owner, MayAdd, MayAlter bool
	// Guest says that the bucket is another user's, even if the visitor is root.
	Guest         bool
	Bucket        meta.BucketName
	Token, Notice string
	Refusal       *problem
	Now           time.Time
	// Here is the page's own address.
	Here link
	form url.Values
}

type page[T any] struct {
	frame
	Data T
}

// Source is where live parts are read again. After a refused action, that is the
// page which the action belongs to.
func (f frame) Source() link {
	if f.Refusal != nil {
		return link(path.Dir(string(f.Here)))
	}
	return f.Here
}

// Typed returns what a field held when the form was sent.
func (f frame) Typed(name string) string { return f.form.Get(name) }

// Sent reports whether the form that was sent had a field.
func (f frame) Sent(name string) bool { return f.form.Has(name) }

// Page leads to a page of the bucket, and Object to one about a key in it.
func (f frame) Page(page string) link { return bucketLink(f.Bucket, page) }

func (f frame) Object(page string, key meta.Key) link {
	return objectLink(engine.Name{Bucket: f.Bucket, Key: key}, page)
}

// Crumbs leads to the folder of a key.
func (f frame) Crumbs(key meta.Key) []crumb { return crumbsTo(f.Bucket, folderOf(key), f.Page("")) }

// button is a form with nothing to fill in.
type button struct {
	Label, Style, Token string
	Action              link
}

// Button returns the data of the template "button".
func (f frame) Button(label, style string, action link) button {
	return button{label, style, f.Token, action}
}

func (v *visit) frame(title string) frame {
	parts := append(strings.Split(v.r.URL.Path, "/"), "", "", "")
	f := frame{
		Title: title, Section: parts[1], Tab: parts[3], Principal: v.principal, Root: v.isRoot(),
		MayAdd: access.CheckMode(v.principal.Mode, access.Adds) == nil, MayAlter: access.CheckMode(v.principal.Mode, access.Alters) == nil,
		Token: v.token, Refusal: v.refusal, Now: v.Engine.Now(), Here: link(v.r.URL.RequestURI()), form: v.form,
	}
	if f.User != "" {
		f.Bucket, f.Notice = v.bucket, v.takeNotice()
	}
	if f.Bucket != "" {
		owner := v.bucketOwner()
		f.Owner, f.Guest = owner == f.User || f.Root && owner != "", owner != f.User
	}
	return f
}

// render sends a page whole, or nothing of it.
func render[T any](v *visit, name, title string, data T) error {
	var out bytes.Buffer
	if err := v.templates[name].ExecuteTemplate(&out, "layout", page[T]{v.frame(title), data}); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if v.refusal != nil {
		v.w.WriteHeader(v.refusal.Status)
	}
	_, _ = out.WriteTo(v.w) // The browser is the only one who could be told.
	return nil
}
