package policy

import (
	"fmt"
	"strconv"
)

// conditions is a statement's Condition: one entry for each key under each
// operator, all of which must hold.
type conditions []condition

type condition struct {
	operator
	key      Key
	operands operands
	written  []node
}

func (cs conditions) hold(ctx Context) bool {
	for i := range cs {
		if !cs[i].holds(ctx) {
			return false
		}
	}
	return true
}

func (c *condition) holds(ctx Context) bool {
	values := valuesOf(ctx, c.key)
	absent := len(values) == 0
	if c.family == nullFamily {
		return c.operands.match(strconv.FormatBool(absent), ctx)
	}
	if absent && c.ifExists {
		return true
	}
	// AWS's other rules for an absent key follow from the quantifier: every
	// one of no values passes, and there is not any that does.
	for _, value := range values {
		if passes := c.operands.match(value, ctx) != c.negated; passes != c.everyValue {
			return passes
		}
	}
	return c.everyValue
}

func parseConditions(f fields, variables bool) (conditions, error) {
	field, present := f["Condition"]
	if !present {
		return conditions{}, nil
	}
	blocks, err := field.members("Condition")
	if err != nil {
		return nil, err
	}
	var all conditions
	for _, block := range blocks {
		some, err := parseBlock(block, variables)
		if err != nil {
			return nil, err
		}
		all = append(all, some...)
	}
	return all, nil
}

// parseBlock reads one operator and the keys under it.
func parseBlock(block node, variables bool) (conditions, error) {
	op, known := parseOperator(block.name)
	if !known {
		return nil, block.errorf("the condition operator %q is not supported", block.name)
	}
	members, err := block.members(block.name)
	if err != nil {
		return nil, err
	}
	if len(members) == 0 {
		return nil, block.errorf("%s names no condition key", block.name)
	}
	var all conditions
	for _, member := range members {
		key, known := parseKey(member.name)
		if !known {
			return nil, member.errorf("the condition key %q is not supported", member.name)
		}
		values, err := member.scalars()
		if err != nil {
			return nil, err
		}
		parsed, err := parseOperands(op, values, variables)
		if err != nil {
			return nil, fmt.Errorf("%s on %s: %w", block.name, member.name, err)
		}
		all = append(all, condition{operator: op, key: key, operands: parsed, written: values})
	}
	return all, nil
}
