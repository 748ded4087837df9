package main

import (
	"errors"
	"strconv"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// pastTimeValue is a flag for a moment that has passed, so 7d means the same as -7d.
type pastTimeValue struct{ timeValue }

func (t *pastTimeValue) Set(text string) error {
	if t.timeValue.Set(text) == nil || t.timeValue.Set("-"+text) == nil {
		return nil
	}
	return errors.New("give a time such as 2026-01-31 or 2026-01-31T12:00:00Z, or how long ago, such as -7d")
}

// restorePointValue is a flag for a moment that has passed, or a snapshot.
type restorePointValue struct {
	pastTimeValue
	snapshot meta.SnapshotNumber
}

func (p *restorePointValue) Set(text string) (err error) {
	*p = restorePointValue{}
	if strings.HasPrefix(text, "snap-") {
		p.snapshot, err = parseSnapshotNumber(text)
		return err
	}
	if _, err := strconv.ParseUint(text, 10, 16); err == nil {
		return errors.New("for a snapshot give snap-" + text + ", and for a version of one object use --version " + text)
	}
	if err := p.pastTimeValue.Set(text); err != nil {
		return errors.New(err.Error() + ", or a snapshot: snap-N or snap-latest")
	}
	return nil
}

// parseSnapshotNumber reads N or latest, with or without the "snap-" of a view's name.
func parseSnapshotNumber(text string) (meta.SnapshotNumber, error) {
	n := engine.ParseSnapshot(strings.TrimPrefix(text, "snap-"))
	if n == 0 {
		return 0, usageError{errors.New(strconv.Quote(text) + " is not the number of a snapshot")}
	}
	return n, nil
}
