package console

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// An address may fail to sign in freeAttempts times, and then once a minute.
	freeAttempts = 10
	// maxTracked bounds the memory. Addresses beyond it share one allowance.
	maxTracked = 10_000
)

// attempts limits failed sign-ins by address. A limit by access key would let
// anybody lock root out.
type attempts struct {
	mu     sync.Mutex
	failed map[netip.Prefix]*rate.Limiter
	swept  time.Time
}

// admit reports whether an attempt may be answered, and counts it if it is wrong.
// A right one gives nothing back, or any key would buy more guesses at another.
func (a *attempts) admit(address netip.Addr, now time.Time, right bool) bool {
	// One IPv6 host has a whole /64.
	network, _ := address.Prefix(min(64, address.BitLen()))
	a.mu.Lock()
	defer a.mu.Unlock()
	if now.Sub(a.swept) >= time.Minute {
		maps.DeleteFunc(a.failed, func(_ netip.Prefix, l *rate.Limiter) bool { return l.TokensAt(now) >= freeAttempts })
		a.swept = now
	}
	if a.failed[network] == nil && len(a.failed) >= maxTracked {
		network = netip.Prefix{}
	}
	limit := a.failed[network]
	if right {
		return limit == nil || limit.TokensAt(now) >= 1
	}
	if limit == nil {
		if a.failed == nil {
			a.failed = make(map[netip.Prefix]*rate.Limiter)
		}
		limit = rate.NewLimiter(rate.Every(time.Minute), freeAttempts)
		a.failed[network] = limit
	}
	return limit.AllowN(now, 1)
}
