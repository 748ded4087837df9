package console

import (
	"cmp"
	"encoding/json"

	"s3gateway/meta"
	"s3gateway/migration"
)

// importPlanner is the form for an import, with its plan once that was asked for.
type importPlanner struct {
	Plan  *migration.ImportPlan
	Stamp string
}

// sourceKey takes the source's key out of the form, and puts it back sealed for this
// sign-in. So a form that is shown again keeps the key, and never shows it.
func (v *visit) sourceKey() (key migration.SourceCredentials, err error) {
	const kept = "kept_key"
	bound := purpose("source-key " + v.token)
	if sealed, ok := v.unseal(bound, v.form.Get(kept)); ok {
		err = json.Unmarshal(sealed, &key)
	}
	before := key
	if access := v.field("source_access"); access != "" && access != key.AccessKey {
		key.AccessKey, key.SessionToken = access, ""
	}
	key.SecretKey, key.SessionToken = cmp.Or(v.form.Get("source_secret"), key.SecretKey), cmp.Or(v.field("source_token"), key.SessionToken)
	for _, name := range []string{"source_access", "source_secret", "source_token"} {
		v.form.Del(name)
	}
	if key != before {
		var plain []byte
		plain, err = json.Marshal(key)
		v.form.Set(kept, v.seal(bound, plain))
	}
	return key, err
}

func (v *visit) importOptions() (migration.ImportOptions, error) {
	key, err := v.sourceKey()
	f := fields{Values: v.form}
	opts := migration.ImportOptions{Credentials: key, Follow: new(f.Has("follow")), Rate: f.rate(), AllowUnknownLocks: f.Has("allow_unknown_locks")}
	return opts, cmp.Or(err, f.err)
}

func (v *visit) showImportPlanner(p importPlanner) error {
	// The form needs nothing from the store, but is only for those who may see imports.
	if _, err := v.imports(); err != nil {
		return err
	}
	return render(v, "import-plan", "New import", p)
}

func importPlanPage(v *visit) error { return v.showImportPlanner(importPlanner{}) }

func submitImportPlan(v *visit) error {
	opts, err := v.importOptions()
	if err != nil {
		return err
	}
	req := migration.ImportRequest{
		Source: meta.ImportSource{Endpoint: v.field("endpoint"), Region: v.field("region"), Bucket: v.field("source")},
		Bucket: meta.BucketName(cmp.Or(v.field("bucket"), v.field("source"))), SameServer: v.form.Has("same_server"), ImportOptions: opts,
	}
	// Counting a large source takes long, and an import only adds.
	stamp, accepted := v.review("")
	if accepted || v.form.Has("uncounted") {
		status, err := post[migration.ImportStatus](v, "/imports", req)
		if err != nil {
			return err
		}
		return v.redirect(link("/imports/" + status.ID.String()))
	}
	plan, err := post[migration.ImportPlan](v, "/imports/plan", req)
	if err != nil {
		return err
	}
	return v.showImportPlanner(importPlanner{&plan, stamp})
}
