package retention

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"s3gateway/internal/dates"
	"s3gateway/internal/xmlread"
	"s3gateway/meta"
)

// ParseXML reads and validates rules in S3's XML. Its error is a *Mistake.
func ParseXML(content []byte) (*Rules, error) {
	root, err := readXML(content)
	if err != nil {
		return nil, err
	}
	return parseTree(root)
}

func parseTree(root *node) (*Rules, error) {
	p := new(parser)
	rules := p.rules(root)
	if p.mistake != nil {
		return nil, p.mistake
	}
	return rules, nil
}

// parser turns nodes into rules, and remembers the first mistake.
type parser struct {
	// rule names the rule that is being read.
	rule    string
	mistake *Mistake
}

// require notes a mistake at n unless ok.
func (p *parser) require(ok bool, n *node, code Code, message string) {
	if !ok && p.mistake == nil {
		p.mistake = &Mistake{code, n.line, p.rule + message}
	}
}

// children has a node's children by name.
type children map[string][]*node

func (c children) one(name string) *node {
	if len(c[name]) == 0 {
		return nil
	}
	return c[name][0]
}

// fields sorts out n's children. A name ends in "*" if it may repeat, and in "!"
// if it is required. Anything else is a mistake: a misspelt filter that was
// ignored would expire the whole bucket.
func (p *parser) fields(n *node, names ...string) children {
	found := make(children)
	p.require(strings.TrimSpace(n.text) == "" && n.shape != scalarShape, n, Malformed, n.name+" must hold elements, not a value")
	for _, child := range n.children {
		at := slices.IndexFunc(names, func(name string) bool { return strings.TrimRight(name, "*!") == child.name })
		if at < 0 && p.mistake == nil {
			p.require(false, child, Malformed, unknownField(n, child, names))
		}
		p.require(child.shape != listShape, child, Malformed, child.name+" cannot be a list")
		p.require(child.shape != nullShape, child, Malformed, child.name+` cannot be null: give it a value, such as {} or "" for an empty one, or leave it out`)
		p.require(at < 0 || found[child.name] == nil || strings.HasSuffix(names[at], "*"), child, Malformed, child.name+" is given twice")
		found[child.name] = append(found[child.name], child)
	}
	for _, name := range names {
		if name, required := strings.CutSuffix(name, "!"); required && found[name] == nil {
			p.require(false, n, Malformed, missingField(n, name))
			found[name] = []*node{{}}
		}
	}
	return found
}

// optional reads n, which may be nil.
func optional[T any](n *node, read func(*node) T) *T {
	if n == nil {
		return nil
	}
	return new(read(n))
}

func (p *parser) text(n *node) string {
	p.require(len(n.children) == 0 && n.shape != objectShape, n, Malformed, n.name+" must hold a value")
	// S3's clients would be given back other rules than those in force.
	p.require(!strings.ContainsFunc(n.text, xmlread.Forbidden), n, InvalidArgument, n.name+" holds a control character, which S3's XML cannot carry")
	return n.text
}

func (p *parser) word(n *node) string  { return strings.TrimSpace(p.text(n)) }
func (p *parser) key(n *node) meta.Key { return meta.Key(p.text(n)) }

// between returns a reader of integers within bounds.
func (p *parser) between(least, most int64) func(*node) int64 {
	return func(n *node) int64 {
		value, err := strconv.ParseInt(wholeNumber(n, p.word(n)), 10, 64)
		p.require(err == nil, n, Malformed, fmt.Sprintf("%s must be a whole number, not %q", n.name, n.text))
		p.require(least <= value, n, InvalidArgument, fmt.Sprintf("%s must be at least %d", n.name, least))
		p.require(value <= most, n, InvalidArgument, fmt.Sprintf("%s must be at most %d", n.name, most))
		return value
	}
}

// wholeNumber drops the ".0" that a program which computed a number leaves in JSON or YAML.
func wholeNumber(n *node, word string) string {
	if n.shape == scalarShape {
		return strings.TrimSuffix(word, ".0")
	}
	return word
}

func (p *parser) flag(n *node) bool {
	word := p.word(n)
	p.require(word == "true" || word == "false", n, Malformed, n.name+" must be true or false")
	return word == "true"
}

func (p *parser) date(n *node) time.Time {
	t, err := dates.Parse(p.word(n))
	p.require(err == nil, n, Malformed, fmt.Sprintf("Date must be like 2030-01-31T00:00:00Z, not %q", n.text))
	p.require(t.Truncate(24*time.Hour).Equal(t), n, InvalidArgument, "Date must be at midnight UTC")
	return t
}

func (p *parser) class(n *node) meta.StorageClass {
	class, known := meta.ParseStorageClass(p.word(n))
	p.require(known && class > meta.ReducedRedundancy, n, Malformed, unknownClass(p.word(n)))
	return class
}

func (p *parser) rules(root *node) *Rules {
	// Clients differ in what they call the root. MinIO notes in it when the rules were changed.
	f := p.fields(root, "Rule*", "TransitionDefaultMinimumObjectSize", "ExpiryUpdatedAt")
	p.require(len(f["Rule"]) > 0, root, Malformed, "there must be at least one rule")
	p.require(len(f["Rule"]) <= maxRules, root, Malformed, "there may be at most 1000 rules")
	rules := &Rules{MinimumSize: AllClasses128K}
	if n := f.one("TransitionDefaultMinimumObjectSize"); n != nil {
		rules.MinimumSize = MinimumSize(p.word(n))
		p.require(rules.MinimumSize.Valid(), n, InvalidArgument, n.name+" must be all_storage_classes_128K or varies_by_storage_class")
	}
	ids := make(map[RuleID]bool)
	for i := 0; i < len(f["Rule"]) && p.mistake == nil; i++ {
		n := f["Rule"][i]
		p.rule = fmt.Sprintf("rule %d: ", i+1)
		rule := p.oneRule(n)
		rule.ID = cmp.Or(rule.ID, RuleID(uuid.NewString()))
		p.require(!ids[rule.ID], n, InvalidArgument, fmt.Sprintf("the ID %q is taken by an earlier rule", rule.ID))
		p.validate(n, &rule)
		ids[rule.ID], rules.Rules = true, append(rules.Rules, rule)
	}
	useOneStyle(rules.Rules)
	return rules
}

// useOneStyle gives every rule a Filter if any has one. S3 refuses a mixture, and what
// is read back from here should be of use there.
func useOneStyle(rules []Rule) {
	if !slices.ContainsFunc(rules, func(r Rule) bool { return r.Filter != nil }) {
		return
	}
	for i := range rules {
		if r := &rules[i]; r.Filter == nil {
			r.Filter, r.Prefix = &Filter{Conditions: Conditions{Prefix: r.Prefix}}, nil
		}
	}
}

func (p *parser) oneRule(n *node) Rule {
	f := p.fields(n, "ID", "Status!", "Prefix", "Filter", "Expiration", "Transition*",
		"NoncurrentVersionExpiration", "NoncurrentVersionTransition*", "AbortIncompleteMultipartUpload")
	r := Rule{
		Status:     Status(p.word(f.one("Status"))),
		Prefix:     optional(f.one("Prefix"), p.key),
		Filter:     optional(f.one("Filter"), p.filter),
		Expiration: optional(f.one("Expiration"), p.expiration),
		NoncurrentVersionExpiration: optional(f.one("NoncurrentVersionExpiration"), func(n *node) NoncurrentAction {
			return p.noncurrent(p.fields(n, "NoncurrentDays!", "NewerNoncurrentVersions"), 1)
		}),
		AbortIncompleteMultipartUpload: optional(f.one("AbortIncompleteMultipartUpload"), func(n *node) AbortIncompleteAfter {
			return AbortIncompleteAfter{p.between(1, maxDays)(p.fields(n, "DaysAfterInitiation!").one("DaysAfterInitiation"))}
		}),
	}
	// MinIO's tools leave out the filter of a rule that is for the whole bucket.
	if r.Prefix == nil && r.Filter == nil {
		r.Filter = new(Filter)
	}
	p.require(r.Status == Enabled || r.Status == Disabled, f.one("Status"), Malformed, fmt.Sprintf("Status must be Enabled or Disabled, not %q", r.Status))
	if id := f.one("ID"); id != nil {
		r.ID = RuleID(p.text(id))
		p.require(utf8.RuneCountInString(id.text) <= 255, id, InvalidArgument, "ID may have at most 255 characters")
	}
	for _, n := range f["Transition"] {
		f := p.fields(n, "Date", "Days", "StorageClass!")
		class := p.class(f.one("StorageClass"))
		t := Transition{p.when(f, leastDays(class)), class}
		p.require((t.Date == nil) != (t.Days == nil), n, Malformed, "a transition needs either Days or Date")
		r.Transitions = append(r.Transitions, t)
	}
	for _, n := range f["NoncurrentVersionTransition"] {
		f := p.fields(n, "NoncurrentDays!", "NewerNoncurrentVersions", "StorageClass!")
		class := p.class(f.one("StorageClass"))
		action := p.noncurrent(f, leastDays(class))
		action.StorageClass = class
		r.NoncurrentVersionTransitions = append(r.NoncurrentVersionTransitions, action)
	}
	return r
}

func (p *parser) when(f children, least int64) When {
	return When{optional(f.one("Date"), p.date), optional(f.one("Days"), p.between(least, maxDays))}
}

func (p *parser) expiration(n *node) Expiration {
	f := p.fields(n, "Date", "Days", "ExpiredObjectDeleteMarker")
	e := Expiration{p.when(f, 1), optional(f.one("ExpiredObjectDeleteMarker"), p.flag)}
	given := len(n.children)
	if given == 2 && e.ExpiredObjectDeleteMarker != nil && !*e.ExpiredObjectDeleteMarker {
		given-- // Some tools always write it.
	}
	p.require(given == 1, n, Malformed, "Expiration needs exactly one of Days, Date and ExpiredObjectDeleteMarker")
	return e
}

func (p *parser) noncurrent(f children, least int64) NoncurrentAction {
	action := NoncurrentAction{NoncurrentDays: p.between(least, maxDays)(f.one("NoncurrentDays"))}
	if n := f.one("NewerNoncurrentVersions"); n != nil {
		action.NewerNoncurrentVersions = p.between(1, maxNewer)(n)
	}
	return action
}

func (p *parser) filter(n *node) Filter {
	f := p.fields(n, "Prefix", "Tag", "ObjectSizeGreaterThan", "ObjectSizeLessThan", "And")
	p.require(len(n.children) <= 1, n, Malformed, "Filter may have only one condition: put several inside And")
	return Filter{p.conditions(n, f), optional(f.one("And"), func(n *node) Conditions {
		p.require(len(n.children) > 0, n, Malformed, "And needs conditions")
		return p.conditions(n, p.fields(n, "Prefix", "Tag*", "ObjectSizeGreaterThan", "ObjectSizeLessThan"))
	})}
}

func (p *parser) conditions(n *node, f children) Conditions {
	c := Conditions{
		Prefix:                optional(f.one("Prefix"), p.key),
		ObjectSizeGreaterThan: optional(f.one("ObjectSizeGreaterThan"), p.between(0, math.MaxInt64)),
		ObjectSizeLessThan:    optional(f.one("ObjectSizeLessThan"), p.between(1, math.MaxInt64)),
	}
	for _, n := range f["Tag"] {
		f := p.fields(n, "Key!", "Value")
		tag := meta.Tag{Key: p.text(f.one("Key")), Value: p.text(cmp.Or(f.one("Value"), new(node)))}
		c.Tags = append(c.Tags, tag)
		if err := c.Tags.Validate(meta.MaxObjectTags); err != nil {
			p.require(false, n, InvalidRequest, err.Error())
			break
		}
	}
	p.require(c.ObjectSizeGreaterThan == nil || c.ObjectSizeLessThan == nil || *c.ObjectSizeGreaterThan < *c.ObjectSizeLessThan,
		n, InvalidRequest, "ObjectSizeLessThan must be more than ObjectSizeGreaterThan")
	p.require(c.Prefix == nil || len(*c.Prefix) <= 1024, n, InvalidRequest, "Prefix may have at most 1024 bytes")
	return c
}
