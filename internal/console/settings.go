package console

import (
	"fmt"
	"net/http"
	"strings"

	"s3gateway/meta"
)

// versioning is a bucket's state in S3's words, which are empty if it never had any.
type versioning string

const (
	versioningOff       versioning = ""
	versioningEnabled   versioning = "Enabled"
	versioningSuspended versioning = "Suspended"
	// versioningUnknown is all that a visitor who may not ask can know.
	versioningUnknown versioning = "Unknown"
)

func (v *visit) versioning() (versioning, error) {
	state, err := readS3[struct{ Status versioning }](v, bucketCall(http.MethodGet, v.bucket, "versioning"))
	if isDenied(err) {
		return versioningUnknown, nil
	}
	return state.Status, err
}

func (v *visit) putVersioning(bucket meta.BucketName, state versioning) error {
	document := fmt.Appendf(nil, "<VersioningConfiguration><Status>%s</Status></VersioningConfiguration>", state)
	return v.doS3(bucketCall(http.MethodPut, bucket, "versioning").sending(document))
}

type settings struct {
	Versioning versioning
	Policy     string
	Public     bool
}

func settingsPage(v *visit) (err error) {
	var s settings
	switch policy, err := v.callS3(bucketCall(http.MethodGet, v.bucket, "policy")); {
	case err == nil:
		s.Policy = policy.body.String()
	case !hasCode(err, "NoSuchBucketPolicy"):
		return err
	}
	if s.Versioning, err = v.versioning(); err != nil {
		return err
	}
	// A policy that denies this must not keep its owner from the page that mends it.
	status, err := readS3[struct{ IsPublic bool }](v, bucketCall(http.MethodGet, v.bucket, "policyStatus"))
	if s.Public = status.IsPublic; err != nil && !isDenied(err) {
		return err
	}
	return render(v, "settings", "Settings", s)
}

func setVersioning(v *visit) error {
	back, state := bucketLink(v.bucket, "settings"), versioning(v.query.Get("to"))
	switch {
	case state != versioningEnabled && state != versioningSuspended:
		return invalid("Versioning can be enabled or suspended.")
	case state == versioningSuspended && !v.confirmed():
		return v.confirm(confirmation{
			Title: "Suspend versioning?", Subject: string(v.bucket), Verb: "Suspend versioning", Back: back,
			Consequences: []string{
				"From now on, overwriting or deleting an object destroys what was written without versioning. It cannot be restored.",
				"The versions that were written with versioning enabled stay.",
			},
		})
	}
	if err := v.putVersioning(v.bucket, state); err != nil {
		return err
	}
	return v.done(back, "Versioning is "+strings.ToLower(string(state))+".")
}

func savePolicy(v *visit) error {
	if v.field("text") == "" {
		return invalid("The policy is empty. To have none, remove it.")
	}
	if err := v.doS3(bucketCall(http.MethodPut, v.bucket, "policy").sending([]byte(unixLines(v.form.Get("text"))))); err != nil {
		return err
	}
	return v.done(bucketLink(v.bucket, "settings"), "The policy was saved.")
}

func removePolicy(v *visit) error {
	back := bucketLink(v.bucket, "settings")
	if !v.confirmed() {
		return v.confirm(confirmation{
			Title: "Remove the policy?", Subject: string(v.bucket), Verb: "Remove policy", Back: back,
			Consequences: []string{"Whoever has access only through it loses that, and what it denies is no longer denied.", "No copy of its text is kept."},
		})
	}
	if err := v.doS3(bucketCall(http.MethodDelete, v.bucket, "policy")); err != nil {
		return err
	}
	return v.done(back, "The policy was removed.")
}
