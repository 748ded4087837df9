package engine

import "s3gateway/meta"

// SharedPrefix returns what every key of the path begins with, for the requests that embed a Path.
func (p Path) SharedPrefix() meta.Key { return p.Prefix }

// SharedPrefix returns the key, for the requests that embed a Name.
func (n Name) SharedPrefix() meta.Key { return n.Key }
