package retention

import (
	"cmp"
	"math"
	"slices"

	"s3gateway/meta"
)

// S3's limits.
const (
	maxRules = 1000
	maxDays  = math.MaxInt32
	maxNewer = 100
)

// Valid reports whether m is one of S3's values.
func (m MinimumSize) Valid() bool { return m == AllClasses128K || m == VariesByClass }

// leastDays is how old S3 wants an object to be before it moves to a class.
func leastDays(class meta.StorageClass) int64 {
	if class == meta.StandardIA || class == meta.OneZoneIA {
		return 30
	}
	return 0
}

// validate checks how the parts of a rule go together.
func (p *parser) validate(n *node, r *Rule) {
	p.require(r.Prefix == nil || r.Filter == nil, n, Malformed, "it has a Prefix beside its Filter: put the Prefix inside")
	p.require(r.Expiration != nil || r.NoncurrentVersionExpiration != nil || r.AbortIncompleteMultipartUpload != nil ||
		len(r.Transitions)+len(r.NoncurrentVersionTransitions) > 0, n, InvalidRequest, "it has no action")
	if c := r.conditions(); c.bySize() || len(c.Tags) > 0 {
		p.require(r.AbortIncompleteMultipartUpload == nil, n, InvalidRequest, "AbortIncompleteMultipartUpload cannot have a filter on tags or size")
		p.require(!r.removesLoneMarkers(), n, InvalidRequest, "ExpiredObjectDeleteMarker cannot have a filter on tags or size")
	}

	var current, noncurrent []stage
	for _, t := range r.Transitions {
		current = append(current, stageOf(t.When, t.StorageClass))
	}
	if e := r.Expiration; e != nil && e.When != (When{}) {
		current = append(current, stageOf(e.When, gone))
	}
	for _, a := range r.noncurrentActions() {
		noncurrent = append(noncurrent, stage{class: cmp.Or(a.StorageClass, gone), at: a.NoncurrentDays})
		p.require(a.NewerNoncurrentVersions == 0 || r.Filter != nil, n, InvalidRequest, "NewerNoncurrentVersions needs a Filter in place of Prefix")
	}
	p.validateStages(n, current)
	p.validateStages(n, noncurrent)
}

// stage is a step on a version's way to ever colder classes, and at last to gone.
type stage struct {
	class meta.StorageClass
	at    int64
	dated bool
}

const gone = meta.DeepArchive + 1

func stageOf(w When, class meta.StorageClass) stage {
	if w.Date != nil {
		return stage{class, w.Date.Unix(), true}
	}
	return stage{class, *cmp.Or(w.Days, new(int64)), false}
}

func (p *parser) validateStages(n *node, stages []stage) {
	slices.SortFunc(stages, func(a, b stage) int { return cmp.Compare(a.class, b.class) })
	for i := 1; i < len(stages); i++ {
		earlier, later := stages[i-1], stages[i]
		p.require(earlier.class != later.class, n, InvalidRequest, "it has two transitions to "+earlier.class.String())
		p.require(earlier.dated == later.dated, n, InvalidRequest, "it cannot mix Date and Days")
		p.require(earlier.at < later.at, n, InvalidArgument, "the transition to "+earlier.class.String()+" must come before colder ones and expiration")
	}
}

func (r *Rule) removesLoneMarkers() bool {
	return r.Expiration != nil && r.Expiration.ExpiredObjectDeleteMarker != nil && *r.Expiration.ExpiredObjectDeleteMarker
}

func (r *Rule) noncurrentActions() []NoncurrentAction {
	if r.NoncurrentVersionExpiration == nil {
		return r.NoncurrentVersionTransitions
	}
	return append(slices.Clip(r.NoncurrentVersionTransitions), *r.NoncurrentVersionExpiration)
}
