package fixturetest

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"s3gateway/internal/checksum"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const addFixture = "no fixture has %s: extend the generator, and add a fixture"

func TestThisStoreFormatHasAFixture(t *testing.T) {
	t.Parallel()
	if !slices.ContainsFunc(loadFixtures(t), func(f fixture) bool { return isOfThisFormat(f.name) }) {
		t.Errorf(addFixture, fmt.Sprint("store format ", meta.StoreFormat))
	}
}

func isOfThisFormat(name string) bool {
	return strings.HasPrefix(name+"-", fmt.Sprintf("format-%d-", meta.StoreFormat))
}

func TestEveryKeySpaceIsInAFixture(t *testing.T) {
	t.Parallel()
	var entries []entry
	for _, f := range loadFixtures(t) {
		opts, _ := f.unpack(t)
		entries = slices.Concat(entries, entriesOf(t, openIndex(t, opts.FS, indexDir(opts))), f.Shared.Cluster, f.Shared.Retired, f.Shared.Incoming)
	}
	require := func(name, prefix, suffix string) {
		if !slices.ContainsFunc(entries, func(e entry) bool {
			return strings.HasPrefix(string(e.Key), prefix) && strings.HasSuffix(string(e.Key), suffix)
		}) {
			t.Errorf(addFixture, "a record of "+name)
		}
	}
	spaces := constantsOfMeta(t, "space")
	for name, letter := range spaces {
		require(name, letter, "")
	}
	for name, word := range constantsOfMeta(t, "StoreSetting") {
		require(name, spaces["spaceStore"]+word, "")
	}
	for name, number := range constantsOfMeta(t, "Setting") {
		if name != "settingCount" {
			require(name, spaces["spaceSetting"], number)
		}
	}
}

// constantsOfMeta returns the constants of a type, as their bytes in a key. It reads the
// source, since a list kept by hand would be forgotten together with the fixture.
func constantsOfMeta(t *testing.T, typeName string) map[string]string {
	t.Helper()
	files, err := filepath.Glob("../../meta/*.go")
	must(t, err)
	found := make(map[string]string)
	for _, name := range files {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		must(t, err)
		for _, declaration := range file.Decls {
			if block, ok := declaration.(*ast.GenDecl); ok && block.Tok == token.CONST {
				addConstants(t, found, block, typeName)
			}
		}
	}
	if len(found) == 0 {
		t.Fatalf("meta has no constant of type %s", typeName)
	}
	return found
}

func addConstants(t *testing.T, found map[string]string, block *ast.GenDecl, typeName string) {
	// A constant without a value repeats the last that had one.
	var last *ast.ValueSpec
	for i, s := range block.Specs {
		spec := s.(*ast.ValueSpec)
		if len(spec.Values) > 0 {
			last = spec
		}
		if kind, ok := last.Type.(*ast.Ident); !ok || kind.Name != typeName {
			continue
		}
		name := spec.Names[0].Name
		if literal, ok := last.Values[0].(*ast.BasicLit); ok {
			text, err := strconv.Unquote(literal.Value)
			must(t, err)
			found[name] = text
		} else if word, ok := last.Values[0].(*ast.Ident); ok && word.Name == "iota" {
			found[name] = string([]byte{byte(i)})
		} else {
			t.Fatalf("the value of %s is neither a literal nor iota", name)
		}
	}
}

func TestEveryKindOfContentIsInAFixture(t *testing.T) {
	t.Parallel()
	held := make(map[string]bool)
	for _, f := range loadFixtures(t) {
		g, _ := f.open(t)
		must(t, g.engine.Index().View(t.Context(), func(r meta.Reader) error { return addKindsOfContent(held, r) }))
	}
	want := []string{
		"a delta", "a delta of several windows", "an encrypted delta", "several segments", "a shared pack",
		"a table of frames", "several frames without a table", "content under two master keys",
		fmt.Sprint("encryption ", meta.ServerKey), fmt.Sprint("encryption ", meta.CustomerKey),
	}
	for n := range math.MaxUint8 {
		if format := layout.Format(n); format.Validate() == nil {
			want = append(want, inFormat("a plain chunk", format), inFormat("a large segment", format))
			if format.Compresses() {
				want = append(want, inFormat("a compressed chunk", format))
			}
		}
		if algorithm := checksum.Algorithm(n); algorithm != checksum.None && algorithm.Known() {
			want = append(want, fmt.Sprint("checksum ", algorithm))
		}
	}
	for _, kind := range want {
		if !held[kind] {
			t.Errorf(addFixture, kind)
		}
	}
}

func inFormat(kind string, format layout.Format) string {
	return fmt.Sprintf("%s in format %d", kind, format)
}

func addKindsOfContent(held map[string]bool, r meta.Reader) error {
	add := func(kind string, is bool) { held[kind] = held[kind] || is }
	packs, masters := make(map[layout.Pack]layout.BlobID), make(map[layout.KeyID]bool)
	return r.WalkVersions(meta.Scope{}, meta.Cursor{}, func(_ meta.Object, v meta.Version) error {
		if v.Marker {
			return nil
		}
		b, err := r.Blob(v.Blob)
		isDelta := b.Layout.Base != 0
		add(fmt.Sprint("checksum ", v.Checksum.Algorithm), true)
		add(fmt.Sprint("encryption ", v.Secrecy.Encryption), true)
		add("a delta", isDelta)
		add("a delta of several windows", isDelta && v.Size > mib)
		add("several segments", len(b.Layout.Segments) > 1)
		for _, s := range b.Layout.Segments {
			add("an encrypted delta", isDelta && s.Format.Encrypts())
			add(inFormat("a plain chunk", s.Format), s.Size > 2*kib && s.Length > s.Size)
			add(inFormat("a compressed chunk", s.Format), s.Length < s.Size)
			// That is several chunks, in a pack of its own.
			add(inFormat("a large segment", s.Format), s.Size > largeIn(s.Format))
			add("a table of frames", s.Indexed)
			add("several frames without a table", !s.Indexed && s.Size > largeIn(s.Format))
			add("a shared pack", packs[s.Pack] != 0 && packs[s.Pack] != v.Blob)
			if packs[s.Pack] = v.Blob; s.Format.Encrypts() {
				masters[s.Key.Master] = true
			}
		}
		add("content under two master keys", len(masters) > 1)
		return err
	})
}

func TestSomeWritesAreOnlyInPebblesLog(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		whole, _ := f.unpack(t)
		cut, _ := f.unpack(t)
		logs, err := filepath.Glob(filepath.Join(indexDir(cut), "*.log"))
		must(t, err)
		for _, log := range logs {
			must(t, os.Truncate(log, 0))
		}
		all, inTables := entriesOf(t, openIndex(t, whole.FS, indexDir(whole))), entriesOf(t, openIndex(t, cut.FS, indexDir(cut)))
		if len(inTables) == 0 || len(inTables) >= len(all) {
			t.Errorf("of %d records, %d are in tables: want some, and not all", len(all), len(inTables))
		}
	})
}
