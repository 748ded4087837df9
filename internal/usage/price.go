package usage

// gigabyte is what S3's price lists mean by one.
const gigabyte = 1 << 30

// Cost prices each kind of space, in the price's own currency and period.
type Cost struct {
	PricePerGB  float64 `json:"price_per_gb"`
	Current     float64 `json:"current"`
	Noncurrent  float64 `json:"noncurrent"`
	Uploads     float64 `json:"uploads"`
	Migration   float64 `json:"migration"`
	Reclaimable float64 `json:"reclaimable"`
	Stored      float64 `json:"stored"`
}

// Price adds costs to the report.
func (u *Report) Price(perGB float64) {
	cost := func(bytes int64) float64 { return float64(bytes) / gigabyte * perGB }
	u.Cost = &Cost{
		perGB, cost(u.CurrentBytes), cost(u.NoncurrentBytes), cost(u.UploadBytes),
		cost(u.MigrationBytes), cost(u.ReclaimableBytes), cost(u.StoredBytes),
	}
	for i := range u.Buckets {
		u.Buckets[i].Cost = new(cost(u.Buckets[i].bytes()))
	}
	for i := range u.Tiers {
		u.Tiers[i].Cost = new(cost(u.Tiers[i].bytes()))
	}
}
