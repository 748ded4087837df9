package blob

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/google/uuid"

	"s3gateway/internal/layout"
)

// Owner is the mark that a store leaves on each of its back ends.
type Owner struct {
	Store   uuid.UUID          `json:"store"`
	Backend layout.BackendName `json:"backend"`
	// Epoch rises whenever the index opens or closes, which exposes an index
	// that was restored from an older copy.
	Epoch uint64 `json:"epoch"`
}

// ReadOwner returns a back end's mark, and whether it has one. It fails on a
// back end that has packs but no mark, since somebody's data is there.
func ReadOwner(ctx context.Context, b Backend) (owner Owner, marked bool, err error) {
	content, err := b.readMarker(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		return Owner{}, false, b.list(ctx, func(layout.PackID) error {
			return errors.New("it has packs but no " + markerName + " file: restore that file from a backup")
		})
	}
	if err != nil {
		return Owner{}, false, err
	}
	if err := json.Unmarshal(content, &owner); err != nil {
		return Owner{}, false, fmt.Errorf("its %s file is damaged: %w", markerName, err)
	}
	return owner, true, nil
}

// Lock keeps other processes from a back end until its Store, or Unlock, closes it.
func Lock(ctx context.Context, b Backend) error { return b.lock(ctx) }

// Unlock closes a back end that did not become part of a Store.
func Unlock(b Backend) error { return b.close() }

// WriteOwner durably replaces the mark of a back end. With first, it fails if there is one.
func WriteOwner(ctx context.Context, b Backend, owner Owner, first bool) error {
	content, err := json.Marshal(owner)
	if err != nil {
		return err
	}
	return b.writeMarker(ctx, append(content, '\n'), first)
}
