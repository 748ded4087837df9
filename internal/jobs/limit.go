package jobs

import (
	"context"

	"golang.org/x/time/rate"
)

// leastCharge is what an object costs against a rate, however small it is. Most
// of the work for a small one is in the index, which bytes do not measure.
const leastCharge = 32 << 10

// Limit holds a job's workers together to a number of bytes a second. A nil
// Limit never waits.
type Limit struct{ limiter *rate.Limiter }

// NewLimit returns a Limit, which is nil for a rate of zero.
func NewLimit(bytesPerSecond int64) *Limit {
	if bytesPerSecond == 0 {
		return nil
	}
	return &Limit{rate.NewLimiter(rate.Limit(bytesPerSecond), int(max(1, bytesPerSecond/10)))}
}

// Charge returns what an object of a size costs.
func Charge(size int64) int64 { return max(size, leastCharge) }

// Wait returns once the bytes are within the rate.
func (l *Limit) Wait(ctx context.Context, bytes int) error {
	for l != nil && bytes > 0 {
		n := min(bytes, l.limiter.Burst())
		if err := l.limiter.WaitN(ctx, n); err != nil {
			return err
		}
		bytes -= n
	}
	return ctx.Err()
}

// Begin waits for the part of an object's Charge that its bytes will not pay.
func (l *Limit) Begin(ctx context.Context, size int64) error {
	return l.Wait(ctx, int(Charge(size)-size))
}
