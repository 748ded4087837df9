package migration

import (
	"fmt"
	"slices"
	"strings"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// tiersNamed leaves room among an import's notices for those of other kinds.
const tiersNamed = 5

func (d destination) findTiers(r meta.Reader) ([]retention.Assignment, error) {
	if d.exists {
		assigned, _, err := meta.GetSetting[[]retention.Assignment](r, d.bucket.ID, meta.TierSetting)
		return assigned, err
	}
	tiers, err := engine.ReadTiers(r)
	if err != nil {
		return nil, err
	}
	return tiers.Resolve(nil, auth.RootUser, nil), nil
}

// tierNotices warns of each tier that can remove imported versions.
func (d destination) tierNotices(bucket meta.BucketName) []string {
	var notices []string
	for i, a := range d.tiers {
		// The owner's tier comes first, and yields to one for the whole bucket.
		if a.FromOwner && coversAll(d.tiers[i+1:]) {
			continue
		}
		tier := a.Tier
		tier.EventAge = 0
		if tier == (retention.Tier{Name: tier.Name}) {
			continue
		}
		if len(notices) == tiersNamed {
			return append(notices, "more of the destination has tiers, which `gateway tier list` shows")
		}
		notices = append(notices, fmt.Sprintf("%s has tier %s, which acts on imported versions once the import ends, by their original dates: it %s",
			engine.Path{Bucket: bucket, Prefix: a.Prefix}.Label(), tier.Name, strings.ToLower(strings.Join(tier.Limits(), "; it "))))
	}
	return notices
}

func coversAll(assignments []retention.Assignment) bool {
	return slices.ContainsFunc(assignments, func(a retention.Assignment) bool { return a.Prefix == "" })
}
