package console

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"s3gateway/internal/admin"
	"s3gateway/meta"
	"s3gateway/migration"
)

type importList struct {
	Imports []migration.ImportStatus
	AtWork  bool
}

// imports returns them newest first.
func (v *visit) imports() ([]migration.ImportStatus, error) {
	all, err := get[admin.Imports](v, "/imports")
	slices.Reverse(all.Imports)
	return all.Imports, err
}

func importsPage(v *visit) error {
	all, err := v.imports()
	if err != nil {
		return err
	}
	running := func(m migration.ImportStatus) bool { return m.State == meta.ImportRunning }
	return render(v, "imports", "Imports", importList{all, slices.ContainsFunc(all, running)})
}

// importID is migrationID for an import.
func (v *visit) importID() (id meta.ImportID, path string, err error) {
	if id.UnmarshalText([]byte(v.r.PathValue("id"))) != nil {
		err = problemf(http.StatusNotFound, "There is no such import.")
	}
	return id, "/imports/" + id.String(), err
}

type importView struct {
	migration.ImportStatus
	Link link
	// Done and Known count the entries of the latest pass. The source's size is not
	// known before it has been listed to its end.
	Done, Known int64
	Bytes       int64
}

func importPage(v *visit) error {
	id, path, err := v.importID()
	if err != nil {
		return err
	}
	m, err := get[migration.ImportStatus](v, path)
	if after := v.query.Get("after"); err == nil && after != "" {
		m.ImportFailures, err = admin.Get[migration.ImportFailures](v.ctx(), v.api, path+"/failures", url.Values{"after": {after}})
	}
	if err != nil {
		return err
	}
	if len(m.Failures) > pageRows {
		m.Failures, m.Next = m.Failures[:pageRows], m.Failures[pageRows-1].Number
	}
	pass := m.Pass
	if pass.Listed == 0 && m.LastPass.Number > 0 {
		pass = m.LastPass
	}
	view := importView{m, link(path), pass.Present + pass.Copied + pass.Failed, max(pass.Listed, m.LastPass.Listed), m.Versions.Bytes + m.CopyingBytes}
	view.Pass = pass
	return render(v, "import", fmt.Sprint("Import ", id), view)
}

func stopImport(v *visit) error {
	id, path, err := v.importID()
	switch {
	case err != nil:
		return err
	case v.confirmed():
		return act(v, path, "stop", none{})
	}
	return v.confirm(confirmation{Title: fmt.Sprintf("Pause import %v?", id), Verb: "Pause import", Back: link(path), Consequences: []string{
		"What has been copied stays. The source's key is forgotten, so resuming needs it again.",
		"If the bucket has a tier, that stops waiting: its limits on age destroy imported versions at once, by their original dates.",
	}})
}

func resumeImport(v *visit) error {
	opts, err := v.importOptions()
	if err != nil {
		return err
	}
	_, path, err := v.importID()
	if err != nil {
		return err
	}
	return act(v, path, "resume", opts)
}
