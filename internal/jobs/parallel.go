package jobs

import (
	"context"
	"sync"

	"golang.org/x/sync/semaphore"
)

const (
	// smallSize is the size up to which an object mostly waits for a sync.
	smallSize = 256 << 10
	// smallPerWorker of those run in one worker's place, to share their syncs.
	smallPerWorker = 16
)

// Each calls fn for the items, as many at once as there are workers, and returns
// when the calls have. It starts no more once ctx has ended.
func Each[T any](ctx context.Context, workers int, items []T, size func(T) int64, fn func(T)) {
	slots := semaphore.NewWeighted(int64(workers) * smallPerWorker)
	var wg sync.WaitGroup
	defer wg.Wait()
	for _, item := range items {
		weight := int64(smallPerWorker)
		if size(item) <= smallSize {
			weight = 1
		}
		if slots.Acquire(ctx, weight) != nil {
			return
		}
		wg.Go(func() {
			defer slots.Release(weight)
			fn(item)
		})
	}
}
