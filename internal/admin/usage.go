package admin

import (
	"cmp"
	"context"
	"math"
	"strconv"

	"s3gateway/internal/refusal"
	"s3gateway/internal/usage"
)

func (h *handler) usage(ctx context.Context, c *call, _ none) (usage.Report, error) {
	top, err := c.count("top", 10, 1000)
	if err != nil {
		return usage.Report{}, err
	}
	price, err := strconv.ParseFloat(cmp.Or(c.query.Get("price_per_gb"), "0"), 64)
	if err != nil || math.IsNaN(price) || price < 0 || price > 1e12 {
		return usage.Report{}, refusal.Invalid.Errorf("the price must be a number such as 0.023")
	}
	report, err := usage.Measure(ctx, h.Engine, c.path(), top)
	if c.query.Has("price_per_gb") {
		report.Price(price)
	}
	return report, err
}
