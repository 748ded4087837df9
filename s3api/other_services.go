package s3api

import (
	"io"
	"net/http"
	"net/url"
	"strings"
)

// Clients that are given one endpoint send it their calls to other services too. These are
// answered before any signature is checked: theirs is not one that we could verify, and an
// error about it would hide from the client that there is no such service.

// maxActionForm is how much of a form is searched for the name of its action.
const maxActionForm = 16 << 10

// callsOtherService recognizes AWS's query protocol, which STS and IAM speak.
func (r *request) callsOtherService() bool {
	if r.level != serviceLevel {
		return false
	}
	isForm := hasPrefixFold(r.Header.Get("Content-Type"), "application/x-www-form-urlencoded")
	if r.Method == http.MethodPost {
		return isForm || r.query.Has("Action")
	}
	return r.query.Has("Action") && r.query.Has("Version")
}

// refuseOtherService answers in that protocol, whose errors have a wrapper that S3's lack.
func refuseOtherService(r *request) error {
	refusal := notImplemented(r.otherAction())
	doc := r.handler.buffers.document("ErrorResponse", "")
	doc.open("Error")
	doc.text("Type", "Sender")
	doc.text("Code", string(refusal.Code))
	doc.text("Message", parseable(refusal.Message)+" It serves S3 only, and neither STS nor IAM.")
	doc.close("Error")
	doc.text("RequestId", r.id)
	r.set("x-amzn-RequestId", r.id)
	_ = r.sendXML(refusal.Status, doc) // The refusal is the error worth logging.
	return refusal
}

func (r *request) otherAction() string {
	action := r.query.Get("Action")
	if action == "" {
		// A form that is cut short or malformed only costs the message its name.
		body, _ := io.ReadAll(io.LimitReader(r.Body, maxActionForm))
		form, _ := url.ParseQuery(string(body))
		action = form.Get("Action")
	}
	if action == "" {
		return "A call without an Action"
	}
	return "The action " + strings.ToValidUTF8(action, "")
}

// listensForEvents recognizes MinIO's stream of events. Its clients sign that call in a way
// of their own, and retry it for ever on any error but NotImplemented.
func (r *request) listensForEvents() bool {
	return r.Method == http.MethodGet && r.level != objectLevel && r.query.Has("events")
}
