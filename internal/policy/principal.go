package policy

import (
	"slices"
	"strings"
)

// principals is a statement's Principal or NotPrincipal.
type principals struct {
	everyone bool // anonymous callers too
	users    []string
	lines    []int // of the users
	negated  bool
}

func (p *principals) include(user string) bool {
	return (p.everyone || slices.Contains(p.users, user)) != p.negated
}

func parsePrincipals(f fields) (principals, error) {
	field, negated, err := f.orNot("Principal")
	if err != nil {
		return principals{}, err
	}
	p := principals{negated: negated}
	if field.text == "*" {
		p.everyone = true
		return p, nil
	}
	if field.kind != objectNode || len(field.children) == 0 {
		return principals{}, field.errorf(`%s must be "*" or an object such as {"AWS": "NAME"}`, field.name)
	}
	members, err := field.members(field.name)
	if err != nil {
		return principals{}, err
	}
	for _, member := range members {
		if err := p.add(member); err != nil {
			return principals{}, err
		}
	}
	return p, nil
}

func (p *principals) add(member node) error {
	isAWS := member.name == "AWS"
	if !isAWS && member.name != "CanonicalUser" && member.name != "Service" {
		return member.errorf("principals of type %q are not supported; use AWS or CanonicalUser", member.name)
	}
	values, err := member.strings()
	if err != nil {
		return err
	}
	for _, value := range values {
		user := value.text
		switch {
		case member.name == "Service" && !isService(value.text):
			return value.errorf("the Service principal %q is not the name of a service of AWS", value.text)
		case member.name == "Service", isAWS && isCloudFrontIdentity(value.text):
			// No request comes from one, so it includes nobody.
			continue
		case isAWS && value.text == "*":
			p.everyone = true
			continue
		case isAWS && strings.HasPrefix(value.text, "arn:"):
			user = userOfARN(value.text)
		}
		if !isUserName(user) {
			return value.errorf("the %s principal %q does not name a user: write NAME or arn:aws:iam::NAME:root", member.name, value.text)
		}
		p.users = append(p.users, user)
		p.lines = append(p.lines, value.line)
	}
	return nil
}

// userOfARN returns the user that an IAM ARN names, or "". Each user is an
// account of their own, so an account's root and a user are the same thing.
func userOfARN(arn string) string {
	rest, ok := strings.CutPrefix(arn, "arn:aws:iam::")
	if !ok {
		return ""
	}
	account, resource, _ := strings.Cut(rest, ":")
	if resource == "root" {
		return account
	}
	if user, ok := strings.CutPrefix(resource, "user/"); ok {
		return user
	}
	return ""
}

func isUserName(name string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-@"
	return consistsOf(name, allowed)
}
