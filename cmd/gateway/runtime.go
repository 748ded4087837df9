package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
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
