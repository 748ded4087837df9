// Package keyring holds the master keys, which seal the data keys of encrypted
// segments and the store's other secrets.
package keyring

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"s3gateway/internal/layout"
)

const (
	keySize   = 32
	saltSize  = 16
	nonceSize = 12
	// Overhead is how much longer a secret is once it is sealed.
	Overhead = saltSize + 16
)

// ErrUnknownKey reports that a secret was sealed by a key that the ring lacks.
var ErrUnknownKey = errors.New("is not in the master key file")

type masterKey struct {
	id       layout.KeyID
	material []byte
}

func newMasterKey(material []byte) masterKey {
	return masterKey{layout.KeyID(derive(material, "id", nil)), material}
}

func derive(material []byte, purpose string, salt []byte) []byte {
	mac := hmac.New(sha256.New, material)
	mac.Write([]byte("gateway " + purpose + "\x00"))
	mac.Write(salt)
	return mac.Sum(nil)
}

// Ring is a list of master keys, the last of which seals new secrets. It is safe
// for concurrent use.
type Ring struct{ keys atomic.Pointer[[]masterKey] }

// Active returns the id of the key that seals new secrets.
func (r *Ring) Active() layout.KeyID {
	keys := *r.keys.Load()
	return keys[len(keys)-1].id
}

// Has reports whether the ring has a key.
func (r *Ring) Has(id layout.KeyID) bool {
	_, err := r.find(id)
	return err == nil
}

// IDs returns the ids of all keys.
func (r *Ring) IDs() (ids []layout.KeyID) {
	for _, key := range *r.keys.Load() {
		ids = append(ids, key.id)
	}
	return ids
}

// Merge adds the keys of other to r, and makes one of them all the active one. It must
// not run beside another change to r.
func (r *Ring) Merge(other *Ring, active layout.KeyID) error {
	keys := slices.Clone(*r.keys.Load())
	for _, key := range *other.keys.Load() {
		if !r.Has(key.id) {
			keys = append(keys, key)
		}
	}
	at := slices.IndexFunc(keys, func(key masterKey) bool { return key.id == active })
	if at < 0 {
		return fmt.Errorf("master key %v %w", active, ErrUnknownKey)
	}
	keys[at], keys[len(keys)-1] = keys[len(keys)-1], keys[at]
	r.keys.Store(&keys)
	return nil
}

func (r *Ring) find(id layout.KeyID) (masterKey, error) {
	for _, key := range *r.keys.Load() {
		if key.id == id {
			return key, nil
		}
	}
	return masterKey{}, fmt.Errorf("master key %v %w", id, ErrUnknownKey)
}

// Seal encrypts a secret under the active key, and binds it to a context that
// Open must be given too.
//
// Each secret gets a key of its own, derived from a random salt. With random
// nonces in its place, one master key would be good for only 2³² secrets.
func (r *Ring) Seal(secret, context []byte) layout.Sealed {
	keys := *r.keys.Load()
	key := keys[len(keys)-1]
	salt := make([]byte, saltSize, len(secret)+Overhead)
	rand.Read(salt)
	box := NewCipher(derive(key.material, "seal", salt)).Seal(salt, make([]byte, nonceSize), secret, context)
	return layout.Sealed{Master: key.id, Box: string(box)}
}

// Open decrypts a sealed secret.
func (r *Ring) Open(sealed layout.Sealed, context []byte) ([]byte, error) {
	key, err := r.find(sealed.Master)
	if err != nil {
		return nil, err
	}
	if len(sealed.Box) < Overhead {
		return nil, errors.New("a sealed secret is cut short")
	}
	box := []byte(sealed.Box)
	return NewCipher(derive(key.material, "seal", box[:saltSize])).Open(nil, make([]byte, nonceSize), box[saltSize:], context)
}

// NewKey returns a random key for NewCipher.
func NewKey() []byte {
	key := make([]byte, keySize)
	rand.Read(key)
	return key
}

// NewCipher returns AES-256-GCM. It panics unless the key has 32 bytes.
func NewCipher(key []byte) cipher.AEAD {
	block, err := aes.NewCipher(key[:keySize:len(key)])
	if err != nil {
		panic(err)
	}
	aead, err := cipher.NewGCM(block)
	if err != nil {
		panic(err)
	}
	return aead
}
