package console

import (
	"net/url"
	"reflect"
	"strconv"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// ruleForm is the editor of one rule, for the kinds that most people need.
type ruleForm struct {
	url.Values
	Classes  []string
	Forecast *forecast
}

func ruleOf(values url.Values) (retention.Rule, error) {
	f := fields{Values: values}
	r := retention.Rule{ID: retention.RuleID(f.Get("name")), Status: retention.Disabled, Filter: new(retention.Filter)}
	if f.word("name") == "" {
		f.mistake("The rule needs a name.")
	}
	if f.Has("enabled") {
		r.Status = retention.Enabled
	}
	if prefix := meta.Key(f.Get("prefix")); prefix != "" {
		r.Filter.Prefix = &prefix
	}
	switch days := f.number("expire_days", "The days until objects are deleted"); {
	case days != nil && f.Has("markers"):
		f.mistake("A rule that deletes objects after some days removes their lone delete markers too: clear that box.")
	case days != nil:
		r.Expiration = &retention.Expiration{When: retention.When{Days: days}}
	case f.Has("markers"):
		r.Expiration = &retention.Expiration{ExpiredObjectDeleteMarker: new(true)}
	}
	if days := f.number("move_days", "The days until objects are moved"); days != nil {
		class, known := meta.ParseStorageClass(f.Get("move_class"))
		if r.Transitions = []retention.Transition{{When: retention.When{Days: days}, StorageClass: class}}; !known {
			f.mistake("There is no storage class %q.", f.Get("move_class"))
		}
	}
	keep := f.numberOrZero("old_keep", "The number of versions to keep")
	if days := f.number("old_days", "The days until old versions are destroyed"); days != nil {
		r.NoncurrentVersionExpiration = &retention.NoncurrentAction{NoncurrentDays: *days, NewerNoncurrentVersions: keep}
	} else if keep != 0 {
		f.mistake("To keep only some versions, also say after how many days the others go.")
	}
	if days := f.number("abort_days", "The days until uploads are aborted"); days != nil {
		r.AbortIncompleteMultipartUpload = &retention.AbortIncompleteAfter{DaysAfterInitiation: *days}
	}
	return r, f.err
}

// formOf fills the form in, and reports whether it can hold all of the rule.
func formOf(r retention.Rule) (values url.Values, whole bool) {
	values = url.Values{"name": {string(r.ID)}}
	number := func(name string, n int64) { values.Set(name, strconv.FormatInt(n, 10)) }
	if r.Status == retention.Enabled {
		values.Set("enabled", "on")
	}
	if r.Filter != nil && r.Filter.Prefix != nil {
		if values.Set("prefix", string(*r.Filter.Prefix)); *r.Filter.Prefix == "" {
			r.Filter = new(retention.Filter)
		}
	}
	if e := r.Expiration; e != nil && e.Days != nil {
		number("expire_days", *e.Days)
	} else if e != nil {
		values.Set("markers", "on")
	}
	if len(r.Transitions) > 0 && r.Transitions[0].Days != nil {
		number("move_days", *r.Transitions[0].Days)
		values.Set("move_class", r.Transitions[0].StorageClass.String())
	}
	if old := r.NoncurrentVersionExpiration; old != nil {
		if number("old_days", old.NoncurrentDays); old.NewerNoncurrentVersions > 0 {
			number("old_keep", old.NewerNoncurrentVersions)
		}
	}
	if abort := r.AbortIncompleteMultipartUpload; abort != nil {
		number("abort_days", abort.DaysAfterInitiation)
	}
	back, err := ruleOf(values)
	// A text field drops line ends.
	typed := values.Get("name") + values.Get("prefix")
	return values, err == nil && reflect.DeepEqual(back, r) && printable(typed) == typed
}

func (v *visit) showRuleForm(values url.Values, f *forecast) error {
	form, title := ruleForm{Values: values, Forecast: f}, "New rule"
	for class := meta.StandardIA; class <= meta.DeepArchive; class++ {
		form.Classes = append(form.Classes, class.String())
	}
	if v.query.Has("id") {
		title = "Edit rule"
	}
	return render(v, "rule-form", title, form)
}

func ruleFormPage(v *visit) error {
	rules, err := v.rules()
	switch {
	case err != nil:
		return err
	case v.changes():
		return v.showRuleForm(v.form, nil)
	case !v.query.Has("id"):
		return v.showRuleForm(url.Values{"enabled": {"on"}}, nil)
	}
	at, err := v.namedRule(rules)
	if err != nil {
		return err
	}
	values, whole := formOf(rules.Rules[at])
	if !whole {
		return v.done(bucketLink(v.bucket, "lifecycle/text"), "That rule has more than the form can hold, so here it is as text.")
	}
	return v.showRuleForm(values, nil)
}

func submitRuleForm(v *visit) error {
	current, err := v.rules()
	if err != nil {
		return err
	}
	rule, err := ruleOf(v.form)
	if err != nil {
		return err
	}
	draft := retention.Rules{MinimumSize: current.MinimumSize}
	for _, r := range current.Rules {
		// S3 does not mix the two ways to write a prefix.
		if r.Filter == nil {
			r.Filter, r.Prefix = &retention.Filter{Conditions: retention.Conditions{Prefix: r.Prefix}}, nil
		}
		draft.Rules = append(draft.Rules, r)
	}
	if !v.query.Has("id") {
		draft.Rules = append(draft.Rules, rule)
	} else if at, err := v.namedRule(draft); err == nil {
		draft.Rules[at] = rule
	} else {
		return err
	}
	return v.previewOrSave(current, draft, func(f *forecast) error { return v.showRuleForm(v.form, f) })
}
