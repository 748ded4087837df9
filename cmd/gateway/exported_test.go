package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// exportedFacts lists the exported names of the top-level packages, with their types as written.
func exportedFacts(t *testing.T) (facts []string) {
	paths, err := filepath.Glob("../../*/*.go")
	must(t, err)
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		must(t, err)
		for _, decl := range file.Decls {
			for _, fact := range declared(decl) {
				facts = append(facts, "go "+file.Name.Name+"."+fact+"\n")
			}
		}
	}
	slices.Sort(facts)
	return slices.Compact(facts)
}

func declared(decl ast.Decl) (facts []string) {
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		receiver := strings.TrimPrefix(typesOf(decl.Recv), "*")
		if decl.Name.IsExported() && (receiver == "" || ast.IsExported(receiver)) {
			facts = append(facts, strings.TrimPrefix(receiver+"."+decl.Name.Name, ".")+"("+typesOf(decl.Type.Params)+") ("+typesOf(decl.Type.Results)+")")
		}
	case *ast.GenDecl:
		for _, spec := range decl.Specs {
			switch spec := spec.(type) {
			case *ast.ValueSpec:
				for _, name := range exported(spec.Names) {
					facts = append(facts, name+" "+decl.Tok.String())
				}
			case *ast.TypeSpec:
				if spec.Name.IsExported() {
					facts = append(facts, typeFacts(spec.Name.Name, spec.Type)...)
				}
			}
		}
	}
	return facts
}

func typeFacts(name string, t ast.Expr) (facts []string) {
	var members *ast.FieldList
	switch t := t.(type) {
	case *ast.StructType:
		facts, members = []string{name + " struct"}, t.Fields
	case *ast.InterfaceType:
		facts, members = []string{name + " interface"}, t.Methods
	default:
		return []string{name + " " + types.ExprString(t)}
	}
	for _, member := range members.List {
		written := types.ExprString(member.Type)
		if member.Names == nil {
			facts = append(facts, name+" embeds "+written)
		}
		for _, field := range exported(member.Names) {
			facts = append(facts, name+"."+field+" "+written)
		}
	}
	return facts
}

func exported(idents []*ast.Ident) (names []string) {
	for _, ident := range idents {
		if ident.IsExported() {
			names = append(names, ident.Name)
		}
	}
	return names
}

// typesOf leaves out the names of parameters, which are free to change.
func typesOf(list *ast.FieldList) string {
	var all []string
	if list != nil {
		for _, field := range list.List {
			all = append(all, slices.Repeat([]string{types.ExprString(field.Type)}, max(1, len(field.Names)))...)
		}
	}
	return strings.Join(all, ", ")
}
