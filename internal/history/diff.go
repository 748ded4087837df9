package history

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/aymanbagabas/go-udiff"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// maxText is the largest content that is compared line by line.
const maxText = 4 << 20

// DiffRequest names two states of a key. Each is a version's number or id,
// "current", "snap-N" or "snap-latest".
type DiffRequest struct {
	engine.Name
	From engine.Selector `json:"from"`
	To   engine.Selector `json:"to"`
}

// Change is a header, tag or property that differs. A nil side lacks it.
type Change struct {
	Name string  `json:"name"`
	From *string `json:"from"`
	To   *string `json:"to"`
}

// Diff is how two versions differ.
type Diff struct {
	From        Version `json:"from"`
	To          Version `json:"to"`
	SameContent bool    `json:"same_content"`
	// Unified is empty if either is binary, or too large.
	Unified  string   `json:"unified,omitempty"`
	Metadata []Change `json:"metadata"`
}

func (s *Service) open(ctx context.Context, name engine.Name, which engine.Selector) (*engine.Object, error) {
	ref, err := engine.View(ctx, s.engine, func(r meta.Reader) (engine.Ref, error) {
		ref, _, err := s.locate(ctx, r, name, which)
		return ref, err
	})
	if err != nil {
		return nil, err
	}
	o, err := s.engine.Open(ctx, ref, engine.Needs{Content: true})
	if err != nil {
		err = fmt.Errorf("%s of %v: %w", which, name, err)
	}
	return o, err
}

// Diff compares two versions of a key.
func (s *Service) Diff(ctx context.Context, req DiffRequest) (d Diff, err error) {
	from, err := s.open(ctx, req.Name, req.From)
	if err != nil {
		return d, err
	}
	defer from.Close()
	to, err := s.open(ctx, req.Name, req.To)
	if err != nil {
		return d, err
	}
	defer to.Close()
	d = Diff{From: describe(req.Name, &from.Version), To: describe(req.Name, &to.Version), Metadata: changes(&from.Version, &to.Version)}
	if d.SameContent = from.Blob == to.Blob; !d.SameContent {
		err = d.compare(ctx, from, to)
	}
	return d, err
}

func (d *Diff) compare(ctx context.Context, from, to *engine.Object) (err error) {
	var contents [2]*engine.Content
	for i, o := range []*engine.Object{from, to} {
		if contents[i], err = o.Read(ctx, 0, o.Size); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, contents[i].Close()) }()
	}
	if max(from.Size, to.Size) > maxText {
		if from.Size == to.Size {
			d.SameContent, err = engine.SameBytes(contents[0], contents[1], from.Size)
		}
		return err
	}
	a, aErr := io.ReadAll(contents[0])
	b, bErr := io.ReadAll(contents[1])
	isText := func(content []byte) bool { return utf8.Valid(content) && !slices.Contains(content, 0) }
	if d.SameContent = slices.Equal(a, b); isText(a) && isText(b) {
		d.Unified = udiff.Unified(fmt.Sprint("version ", from.Number), fmt.Sprint("version ", to.Number), string(a), string(b))
	}
	return errors.Join(aErr, bErr)
}

func changes(from, to *meta.Version) (all []Change) {
	properties := func(v *meta.Version) map[string]*string {
		p := map[string]*string{"storage class": new(v.Class.String())}
		for _, h := range v.Headers {
			p[h.Name] = &h.Value
		}
		for _, tag := range v.Tags {
			p["tag "+tag.Key] = &tag.Value
		}
		return p
	}
	a, b := properties(from), properties(to)
	either := maps.Clone(a)
	maps.Copy(either, b)
	for _, name := range slices.Sorted(maps.Keys(either)) {
		if a[name] == nil || b[name] == nil || *a[name] != *b[name] {
			all = append(all, Change{name, a[name], b[name]})
		}
	}
	return all
}
