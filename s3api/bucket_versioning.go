package s3api

import (
	"encoding/xml"

	"s3gateway/internal/access"
	"s3gateway/meta"
)

const (
	statusEnabled   = "Enabled"
	statusSuspended = "Suspended"
	statusDisabled  = "Disabled"
)

type versioningConfiguration struct {
	XMLName   xml.Name `xml:"VersioningConfiguration"`
	Status    string
	MfaDelete string
	strict
}

func (c versioningConfiguration) check() error {
	switch {
	case c.MfaDelete == statusEnabled:
		return notImplemented("MFA delete")
	case c.MfaDelete != "" && c.MfaDelete != statusDisabled:
		return malformedXML("MfaDelete must be Enabled or Disabled")
	case c.Status == "":
		return badRequest("IllegalVersioningConfigurationException", "The configuration needs a Status.")
	case c.Status != statusEnabled && c.Status != statusSuspended:
		return malformedXML("Status must be Enabled or Suspended")
	}
	return c.strict.check()
}

func (h *handler) putVersioning(r *request) error {
	config, err := readXML[versioningConfiguration](h, r)
	if err != nil {
		return err
	}
	state := meta.VersioningSuspended
	if config.Status == statusEnabled {
		state = meta.VersioningEnabled
	} else if err := checkMode(r, access.Alters); err != nil {
		return err
	}
	return h.Engine.SetVersioning(r.Context(), r.bucket, state)
}

func (h *handler) getVersioning(r *request) error {
	doc := h.document("VersioningConfiguration")
	switch r.bucket.Versioning {
	case meta.VersioningEnabled:
		doc.text("Status", statusEnabled)
	case meta.VersioningSuspended:
		doc.text("Status", statusSuspended)
	case meta.Unversioned:
	}
	return r.send(doc)
}
