package console

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"net/http"
	"slices"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
)

const minimumSizeHeader = "X-Amz-Transition-Default-Minimum-Object-Size"

// rules returns the bucket's rules, of which there may be none.
func (v *visit) rules() (retention.Rules, error) {
	answer, err := v.callS3(bucketCall(http.MethodGet, v.bucket, "lifecycle"))
	if hasCode(err, "NoSuchLifecycleConfiguration") {
		return retention.Rules{MinimumSize: retention.AllClasses128K}, nil
	} else if err != nil {
		return retention.Rules{}, err
	}
	rules, err := retention.ParseXML(answer.body.Bytes())
	if err != nil {
		return retention.Rules{}, err
	}
	rules.MinimumSize = retention.MinimumSize(answer.header.Get(minimumSizeHeader))
	return *rules, nil
}

// rulesJSON writes rules as the aws cli takes them.
func rulesJSON(rules retention.Rules) string {
	text, _ := json.MarshalIndent(rules.Export(), "", "  ") // Only a year beyond 9999 fails, and none is parsed.
	return string(text)
}

// rulesXML refuses rules that XML would silently change, such as in a prefix with a
// control character: they would then remove other keys than were previewed.
func rulesXML(rules retention.Rules) ([]byte, error) {
	document, err := xml.Marshal(rules)
	if err != nil {
		return nil, err
	}
	back, err := retention.ParseXML(document)
	if mistake, ok := errors.AsType[*retention.Mistake](err); ok {
		return nil, invalid("%s", mistake.Message)
	} else if err != nil {
		return nil, err
	}
	if back.MinimumSize = rules.MinimumSize; rulesJSON(*back) != rulesJSON(rules) {
		return nil, invalid("The rules hold a character that S3's XML cannot carry.")
	}
	return document, nil
}

func (v *visit) saveRules(rules retention.Rules, notice string) error {
	c := bucketCall(http.MethodDelete, v.bucket, "lifecycle")
	if len(rules.Rules) > 0 {
		document, err := rulesXML(rules)
		if err != nil {
			return err
		}
		c = bucketCall(http.MethodPut, v.bucket, "lifecycle").sending(document)
		c.header.Set(minimumSizeHeader, string(rules.MinimumSize))
	}
	if err := v.doS3(c); err != nil {
		return err
	}
	return v.done(bucketLink(v.bucket, "lifecycle"), notice)
}

func rulesPage(v *visit) error {
	rules, err := v.rules()
	if err != nil {
		return err
	}
	return render(v, "rules", "Lifecycle", describeRules(rules))
}

// namedRule returns the place of the rule that the query names.
func (v *visit) namedRule(rules retention.Rules) (int, error) {
	at := slices.IndexFunc(rules.Rules, func(r retention.Rule) bool { return string(r.ID) == v.query.Get("id") })
	if at < 0 {
		return at, problemf(http.StatusNotFound, "The bucket has no rule %q.", v.query.Get("id"))
	}
	return at, nil
}

func removeRule(v *visit) error {
	rules, err := v.rules()
	at, missing := v.namedRule(rules)
	if err := cmp.Or(err, missing); err != nil {
		return err
	}
	if !v.confirmed() {
		return v.confirm(confirmation{
			Title: "Remove this rule?", Subject: v.query.Get("id"), Verb: "Remove rule", Back: bucketLink(v.bucket, "lifecycle"),
			Consequences: []string{"The rule stops acting, and no copy of it is kept. No object is removed by this, and none comes back."},
		})
	}
	rules.Rules = slices.Delete(rules.Rules, at, at+1)
	return v.saveRules(rules, "The rule was removed.")
}

// forecast is what a draft of the rules would do.
type forecast struct {
	Rules []ruleSummary
	// AtOnce is what is due already. ByThen includes it.
	AtOnce, ByThen lifecycle.Preview
	Days           int64
	Stamp          string
}

// previewOrSave saves a draft only when it is the one whose preview was shown.
// Otherwise it has show render that preview.
func (v *visit) previewOrSave(current, draft retention.Rules, show func(*forecast) error) error {
	stamp, accepted := v.review(rulesJSON(current))
	if accepted {
		return v.saveRules(draft, "The rules were saved.")
	}
	form := fields{Values: v.form}
	f := &forecast{Rules: describeRules(draft), Days: min(form.numberOrZero("horizon", "The days to look ahead"), 36500), Stamp: stamp}
	var err error
	if len(draft.Rules) > 0 {
		_, err = rulesXML(draft)
	}
	if err := cmp.Or(err, form.err); err != nil {
		return err
	}
	req := lifecycle.PreviewRequest{Path: engine.Path{Bucket: v.bucket}, Rules: []byte(rulesJSON(draft)), Limit: pageRows}
	if f.AtOnce, err = post[lifecycle.Preview](v, "/lifecycle/preview", req); err == nil && f.Days > 0 {
		// A rule's days run on to midnight, so these do too, or "30 days" would miss a rule of 30 days.
		req.At = v.Engine.Now().Truncate(units.Day).Add(time.Duration(f.Days+1) * units.Day)
		f.ByThen, err = post[lifecycle.Preview](v, "/lifecycle/preview", req)
	} else {
		f.ByThen = f.AtOnce
	}
	if err != nil {
		return err
	}
	return show(f)
}
