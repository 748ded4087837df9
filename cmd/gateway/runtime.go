package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// leastGarbage is how far the heap may always grow between two collections.
const leastGarbage = 32 << 20

// paceCollector replaces Go's rule that the heap may double. A small heap would be
// collected all the time, and a large one, which is mostly buffers, take twice its budget.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	var adjust func(struct{})
	adjust = func(struct{}) {
		metrics.Read(live)
		// Go treats a heap of under 4 MiB as that size.
		debug.SetGCPercent(max(25, int(100*leastGarbage/max(4<<20, live[0].Value.Uint64()))))
		// It runs again after the next collection.
		runtime.AddCleanup(new([32]byte), adjust, struct{}{})
	}
	adjust(struct{}{})
}

// spareThreads lets requests go on while a pack and the index's log are being synced. Go
// takes a while to notice a thread that waits for the disk, which is as long as a sync lasts.
func spareThreads() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 2)
	}
}

// returnIdleMemory gives the garbage of a busy time back to the system once the server
// rests. Go would keep it for the next one.
func returnIdleMemory(ctx context.Context) {
	const interval, atRest = 10 * time.Second, 4 << 20
	allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	var before, returned uint64
	for ticks := time.Tick(interval); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		metrics.Read(allocated)
		now := allocated[0].Value.Uint64()
		if now-before < atRest && now-returned > leastGarbage/2 {
			// The first collection only moves pooled buffers aside.
			runtime.GC()
			debug.FreeOSMemory()
			returned = now
		}
		before = now
	}
}
