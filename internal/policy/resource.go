package policy

import (
	"fmt"
	"strings"
)

const resourcePrefix = "arn:aws:s3:::"

// resources is a statement's Resource or NotResource. The patterns match a
// path: the part of an ARN after resourcePrefix.
type resources struct {
	patterns []pattern
	negated  bool
}

func resourcePath(bucket, key string) string {
	if key == "" {
		return bucket
	}
	return bucket + "/" + key
}

func (r *resources) include(path string, ctx Context) bool {
	for _, p := range r.patterns {
		if p.match(path, exactCase, ctx) {
			return !r.negated
		}
	}
	return r.negated
}

func parseResources(f fields, bucket string, variables bool) (resources, error) {
	field, negated, err := f.orNot("Resource")
	if err != nil {
		return resources{}, err
	}
	values, err := field.strings()
	if err != nil {
		return resources{}, err
	}
	patterns, err := parseEach(values, func(text string) (pattern, error) {
		return parseResource(text, bucket, variables)
	})
	return resources{patterns: patterns, negated: negated}, err
}

func parseResource(text, bucket string, variables bool) (pattern, error) {
	path, isARN := strings.CutPrefix(text, resourcePrefix)
	if !isARN && text != "*" {
		return nil, fmt.Errorf("the resource %q must start with %q", text, resourcePrefix)
	}
	p, err := parsePattern(path, syntax{wildcards: true, variables: variables})
	if err != nil {
		return nil, err
	}
	if !reaches(p, bucket) {
		return nil, fmt.Errorf("the resource %q is neither the bucket %q nor objects in it", text, bucket)
	}
	return p, nil
}

// reaches reports whether p could match the bucket or something in it.
func reaches(p pattern, bucket string) bool {
	rest := bucket + "/"
	for _, part := range p {
		switch part.kind {
		case anyRun, variable:
			return true
		case anyOne:
			rest = rest[1:]
		case literal:
			n := min(len(rest), len(part.text))
			if rest[:n] != part.text[:n] {
				return false
			}
			rest = rest[n:]
		}
		if rest == "" {
			return true
		}
	}
	return rest == "/"
}
