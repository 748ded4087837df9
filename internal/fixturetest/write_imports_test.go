package fixturetest

import (
	"fmt"
	"net/http"
	"time"

	"s3gateway/meta"
	"s3gateway/migration"
)

func (a *author) writeImports() {
	source := a.newSource()
	defer source.close()
	start := func(bucket, options string) meta.ImportID {
		id := call[migration.ImportStatus](a.gateway, post(api+"/imports", fmt.Sprintf(
			`{"source":{"endpoint":%q,"bucket":"source"},"bucket":%q,"credentials":{"access_key":%q,"secret_key":%q},%s}`,
			source.server.URL, bucket, rootKey, rootKey.secret(), options))).ID
		a.ask(http.StatusOK, get(fmt.Sprint(api, "/imports/", id)))
		a.clock.Advance(time.Second)
		return id
	}
	start("imported", `"workers":2`)
	a.run(importJob)
	start("following", `"follow":true,"interval":"1h","rate":100000000`)
	a.run(importJob)

	// One step lists the source, and leaves its entries on the stack.
	stopped := start("half-imported", `"workers":3`)
	_, err := a.job(importJob).Step(a.t.Context())
	must(a.t, err)
	a.change(post(fmt.Sprint(api, "/imports/", stopped, "/stop"), ""))
	// An import writes this only when a step is slow by the wall clock.
	must(a.t, a.engine.Index().Update(a.t.Context(), func(tx *meta.Tx) error {
		return tx.PutImportFlight(stopped, meta.ImportFlight{Steps: 1, Bytes: 300})
	}))
}

// newSource verifies signatures by the wall clock, since an import signs by that.
func (a *author) newSource() *author {
	s := &author{disk: newDisk(a.t), clock: a.clock, written: make(map[string]string)}
	s.gateway = openGateway(a.t, storeOptions(s.disk, "", s.clock), time.Now)
	s.change(put("/source", "", nil))
	s.store(put("/source/page", "the null version", nil))
	s.setVersioning("/source", "Enabled")
	s.change(put("/source?object-lock", defaultRetention("<Mode>COMPLIANCE</Mode><Years>2</Years>"), nil))
	s.store(put("/source/page", "a version with the source's id", headers{"X-Amz-Meta-From": "source", "X-Amz-Tagging": "imported=yes"}))
	s.change(remove("/source/page"))
	s.store(put("/source/"+customerKeyed, "cannot be imported", customerHeaders(customerKey)))
	s.change(put("/source?tagging", tagging("from", "source"), nil))
	s.change(put("/source?cors", corsRules, nil))
	s.change(put("/source?lifecycle", `<LifecycleConfiguration><Rule><ID>saved</ID><Status>Enabled</Status><Filter/>
		<Expiration><Days>400</Days></Expiration></Rule></LifecycleConfiguration>`, nil))
	s.change(put("/source?policy", `{"Version":"2012-10-17","Statement":[{"Effect":"Deny","Principal":"*",`+
		`"Action":"s3:DeleteBucket","Resource":"arn:aws:s3:::source"}]}`, nil))
	return s
}
