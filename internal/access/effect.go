package access

import (
	"errors"

	"s3gateway/meta"
)

// Effect is the most that an operation can do to a store.
type Effect uint8

// The effects. The zero value is the most guarded.
const (
	// Alters can destroy something, or change what protects it.
	Alters Effect = iota
	// Adds only adds. Where it would replace something, the engine refuses.
	Adds
	Reads
)

// CheckMode says why a key of some mode cannot have an effect, or returns nil.
func CheckMode(mode meta.KeyMode, effect Effect) error {
	switch {
	case mode == meta.ReadOnly && effect != Reads:
		return errors.New("this access key is read-only")
	case mode == meta.NoDelete && effect == Alters:
		return errors.New("this access key is no-delete, so it can neither remove anything nor change what protects it")
	}
	return nil
}
