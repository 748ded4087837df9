package postform

import (
	"encoding/base64"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/dates"
)

type operator string

const (
	equals      operator = "eq"
	startsWith  operator = "starts-with"
	lengthRange operator = "content-length-range"
)

// condition is a demand on one field, which it names in lower case.
type condition struct {
	operator       operator
	field, operand string
}

type policy struct {
	expiration time.Time
	conditions []condition
	size       sizeRange
}

func parsePolicy(encoded string) (policy, error) {
	text, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return policy{}, invalidPolicy("it is not in base64")
	}
	// A map, since the fields of a struct would match in any case.
	var document map[string]json.RawMessage
	if json.Unmarshal(standardJSON(text), &document) != nil {
		return policy{}, invalidPolicy("it is not a JSON object")
	}
	var expiration scalar
	var conditions []json.RawMessage
	if len(document) != 2 || json.Unmarshal(document["expiration"], &expiration) != nil ||
		json.Unmarshal(document["conditions"], &conditions) != nil || conditions == nil {
		return policy{}, invalidPolicy(`it must have an "expiration", a list of "conditions" and nothing else`)
	}
	p := policy{size: anySize()}
	p.expiration, err = dates.Parse(string(expiration))
	// Here S3 takes only ISO 8601, which has no spaces.
	if err != nil || strings.Contains(string(expiration), " ") {
		return policy{}, invalidPolicy("its expiration must have the form 2030-01-31T12:00:00Z")
	}
	for _, raw := range conditions {
		if err := p.add(raw); err != nil {
			return policy{}, err
		}
	}
	return p, nil
}

// add takes in {"field": "value"} or [operator, argument, argument].
func (p *policy) add(raw json.RawMessage) error {
	var exact map[string]scalar
	if json.Unmarshal(raw, &exact) == nil && len(exact) == 1 {
		for name, value := range exact {
			p.conditions = append(p.conditions, condition{equals, strings.ToLower(name), string(value)})
		}
		return nil
	}
	var list []scalar
	if json.Unmarshal(raw, &list) != nil || len(list) != 3 {
		return invalidPolicy("a condition must be an object with one value or a list of three")
	}
	switch op := operator(strings.ToLower(string(list[0]))); op {
	case equals, startsWith:
		name, ok := strings.CutPrefix(string(list[1]), "$")
		if !ok {
			return invalidPolicy("the field in a condition must begin with $")
		}
		p.conditions = append(p.conditions, condition{op, strings.ToLower(name), string(list[2])})
		return nil
	case lengthRange:
		return p.narrow(string(list[1]), string(list[2]))
	default:
		return invalidPolicy("there is no condition " + strconv.Quote(string(op)))
	}
}

// narrow makes each of several ranges hold.
func (p *policy) narrow(from, to string) error {
	least, leastErr := strconv.ParseInt(from, 10, 64)
	most, mostErr := strconv.ParseInt(to, 10, 64)
	if leastErr != nil || mostErr != nil || least < 0 || most < least {
		return invalidPolicy("content-length-range needs two numbers of bytes, the smaller first")
	}
	p.size = sizeRange{max(p.size.least, least), min(p.size.most, most)}
	return nil
}
