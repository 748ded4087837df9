package sigv4

// maxRegionLength bounds what the cache of signing keys holds. Real names have under 30 bytes.
const maxRegionLength = 128

// regionRule says which regions a credential's scope may name.
type regionRule struct {
	own        string
	acceptsAny bool
}

func (rule regionRule) accepts(region string) bool {
	return rule.acceptsAny && len(region) <= maxRegionLength || SameRegion(region, rule.own)
}

// SameRegion reports whether a client's name for a region means the server's. The two oldest
// regions had other names once, which s3cmd and others still use.
func SameRegion(named, own string) bool {
	return named == own || named == "US" && own == "us-east-1" || named == "EU" && own == "eu-west-1"
}
