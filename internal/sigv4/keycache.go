package sigv4

import (
	"crypto/hmac"
	"crypto/sha256"
	"strings"
	"sync"
)

const maxCachedKeys = 4096

// keyID holds all that a signing key depends on. With the
// secret itself in it, no entry can go stale: a new secret is a new entry.
type keyID struct {
	secret Secret
	day    [dayLen]byte
	region string
}

type signingKey [sha256.Size]byte

func deriveKey(id keyID) signingKey {
	key := []byte("AWS4" + string(id.secret))
	for _, part := range [...]string{string(id.day[:]), id.region, service, terminator} {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(part))
		key = mac.Sum(nil)
	}
	return signingKey(key)
}

// keyCache saves four of the five HMACs that a signature costs. Only keys that
// verified a request are put in it, so strangers can neither fill nor flush it.
type keyCache struct {
	mu   sync.RWMutex
	keys map[keyID]signingKey
}

func (c *keyCache) get(id keyID) (signingKey, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	key, ok := c.keys[id]
	return key, ok
}

func (c *keyCache) put(id keyID, key signingKey) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// Starting afresh sheds past days and old secrets, at the price of a few
	// microseconds for each key that is still in use.
	if c.keys == nil || len(c.keys) >= maxCachedKeys {
		c.keys = make(map[keyID]signingKey)
	}
	// The region is part of a header, which the cache must not keep alive.
	id.region = strings.Clone(id.region)
	c.keys[id] = key
}
