package console

import (
	"net/http"

	"s3gateway/internal/retention"
)

// ruleText is the editor of all rules at once.
type ruleText struct {
	Text string
	// Base stands for the rules that saving would replace.
	Base     string
	Forecast *forecast
}

func (v *visit) showRuleText(current retention.Rules, f *forecast) error {
	t := ruleText{Base: fingerprint([]byte(rulesJSON(current))), Forecast: f}
	if v.changes() {
		t.Text = unixLines(v.form.Get("text"))
	} else if len(current.Rules) > 0 {
		t.Text = rulesJSON(current)
	}
	return render(v, "rule-text", "Edit rules as text", t)
}

func ruleTextPage(v *visit) error {
	current, err := v.rules()
	if err != nil {
		return err
	}
	return v.showRuleText(current, nil)
}

func submitRuleText(v *visit) error {
	current, err := v.rules()
	if err != nil {
		return err
	}
	if v.form.Get("base") != fingerprint([]byte(rulesJSON(current))) {
		return problemf(http.StatusConflict, "Someone changed the rules while you were editing, so nothing was saved. Look at them in another tab; going on from here replaces them.")
	}
	draft, err := retention.ParseFile([]byte(v.form.Get("text")))
	if err != nil {
		return invalid("%v", err)
	}
	return v.previewOrSave(current, *draft, func(f *forecast) error { return v.showRuleText(current, f) })
}
