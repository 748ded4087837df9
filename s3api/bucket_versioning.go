package s3api

import (
	"s3gateway/internal/access"
	"s3gateway/meta"
)

const (
	statusEnabled   = "Enabled"
	statusSuspended = "Suspended"
	statusDisabled  = "Disabled"
)

type versioningConfiguration struct {
	Status    word
	MfaDelete word
	// MFADelete is the name that the SDKs give MfaDelete, and some clients send it so.
	MFADelete word
	// MinIO's clients can leave keys out of versioning.
	ExcludeFolders   bool
	ExcludedPrefixes []struct{ Prefix string }
	strict
}

func (c versioningConfiguration) check() error {
	for _, mfa := range []word{c.MfaDelete, c.MFADelete} {
		if mfa == statusEnabled {
			return notImplemented("MFA delete")
		}
		if mfa != "" && mfa != statusDisabled {
			return malformedXML("MfaDelete must be Enabled or Disabled")
		}
	}
	switch {
	case c.ExcludeFolders || len(c.ExcludedPrefixes) > 0:
		return notImplemented("Leaving keys out of versioning (ExcludeFolders, ExcludedPrefixes)")
	case c.Status != "" && c.Status != statusEnabled && c.Status != statusSuspended:
		return malformedXML("Status must be Enabled or Suspended")
	}
	return c.strict.check()
}

func (h *handler) putVersioning(r *request) error {
	config, err := readXML[versioningConfiguration](h, r)
	if err != nil {
		return err
	}
	switch {
	case config.Status == statusEnabled:
		return h.Engine.SetVersioning(r.Context(), r.bucket, meta.VersioningEnabled)
	case config.Status == statusSuspended:
		if err := checkMode(r, access.Alters); err != nil {
			return err
		}
		return h.Engine.SetVersioning(r.Context(), r.bucket, meta.VersioningSuspended)
	case r.bucket.Versioning == meta.Unversioned:
		// The client has written back what it read.
		return nil
	}
	return badRequest("IllegalVersioningConfigurationException", "The configuration needs a Status.")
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
