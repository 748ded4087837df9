package policy

import "strings"

// shape is a set of texts: ASCII in which anyName stands for any user's name.
type shape string

const (
	anyName            = '#'
	principalARN shape = "arn:aws:iam::#:root"
)

// places is a set of offsets in a shape, a bit for each.
type places uint64

// admits reports whether p matches any text of the shape. A variable may have any value.
func (s shape) admits(p pattern, letters letterCase) bool {
	at := places(1)
	for _, next := range p {
		switch next.kind {
		case anyRun, variable:
			at |= -at // Every place from the first on.
		case anyOne:
			at = s.advance(at, func(byte) bool { return true })
		case literal:
			for _, r := range next.text {
				at = s.advance(at, func(want byte) bool {
					if want == anyName {
						return isUserName(string(r))
					}
					return r == rune(want) || letters == anyCase && strings.EqualFold(string(r), string(rune(want)))
				})
			}
		}
	}
	return at&(1<<len(s)) != 0
}

// advance returns where one more character leads, given what that can stand for.
func (s shape) advance(from places, fits func(want byte) bool) (to places) {
	for i := range len(s) {
		before, after := places(1)<<i, places(2)<<i
		// A name may go on after its first character.
		if (from&before != 0 || s[i] == anyName && from&after != 0) && fits(s[i]) {
			to |= after
		}
	}
	return to
}
