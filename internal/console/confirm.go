package console

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"net/url"
)

// confirmation says what an action will destroy, before it does.
type confirmation struct {
	Title string
	// Subject is the name of what is acted on.
	Subject      string
	Consequences []string
	// Verb labels the button. Back is where declining leads.
	Verb string
	Back link
	// Gentle is for what loses nothing.
	Gentle bool
	// Carry is sent along with the form's own fields.
	Carry url.Values
}

func (v *visit) confirmed() bool { return v.form.Has("confirmed") }

// confirm shows a page that sends the same form again, confirmed.
func (v *visit) confirm(c confirmation) error {
	carried := maps.Clone(v.form)
	maps.Copy(carried, c.Carry)
	delete(carried, tokenField)
	c.Carry = carried
	return render(v, "confirm", c.Title, c)
}

// review ties a form's last button to the preview or plan that stands beside it. It
// returns the button's value, and whether that button was pressed with the fields
// and the state still as they were shown. If not, they are to be shown again.
func (v *visit) review(state string) (stamp string, accepted bool) {
	filled := maps.Clone(v.form)
	delete(filled, "reviewed")
	stamp = fingerprint([]byte(filled.Encode() + " " + state))
	return stamp, v.form.Get("reviewed") == stamp
}

func fingerprint(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }
