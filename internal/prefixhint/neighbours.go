package prefixhint

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"s3gateway/meta"
)

// neighboursNamed bounds the names in the warning about a prefix that takes more than a folder.
const neighboursNamed = 10

// Neighbours gathers what a prefix takes beside the folder of its name: users/4 is easily
// typed for users/4/, and also takes users/42/.
type Neighbours struct {
	Prefix meta.Key
	named  map[meta.Key]bool
	more   bool
}

// Add notes a key that has the prefix, and that the command takes.
func (n *Neighbours) Add(key meta.Key) {
	rest := string(key[len(n.Prefix):])
	if n.Prefix == "" || strings.HasSuffix(string(n.Prefix), "/") || rest == "" || rest[0] == '/' {
		return
	}
	if slash := strings.IndexByte(rest, '/'); slash >= 0 {
		rest = rest[:slash+1]
	}
	name := n.Prefix + meta.Key(rest)
	switch {
	case n.named == nil:
		n.named = map[meta.Key]bool{name: true}
	case len(n.named) < neighboursNamed:
		n.named[name] = true
	case !n.named[name]:
		n.more = true
	}
}

// Warnings returns one warning, or none if there are no neighbours.
func (n *Neighbours) Warnings() []string {
	if len(n.named) == 0 {
		return nil
	}
	var names []string
	for _, name := range slices.Sorted(maps.Keys(n.named)) {
		names = append(names, fmt.Sprintf("%q", name))
	}
	if n.more {
		names = append(names, "...")
	}
	return []string{fmt.Sprintf("the prefix %q also takes %s; %q would take only that folder", n.Prefix, strings.Join(names, ", "), n.Prefix+"/")}
}
