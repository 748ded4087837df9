package meta

import (
	"fmt"
	"maps"

	"s3gateway/internal/layout"
)

func (c *checker) countSegments(segments ...layout.Segment) {
	for _, s := range segments {
		state := c.packs[s.Pack]
		state.Live += s.Length
		state.End = max(state.End, s.Offset+s.Length)
		c.packs[s.Pack] = state
		if s.Format.Encrypts() {
			c.keyUsage[s.Key.Master]++
		}
	}
}

func (c *checker) checkPacks() error {
	totals := make(map[layout.BackendName]Space)
	c.expected[spacePackQueue] = 0
	err := c.scan(spacePack.key(), nil, func(key, _ []byte) error {
		p, err := parsePack(key)
		if err != nil {
			return err
		}
		counted, err := c.checkPack(p)
		totals[p.Backend] = Space{totals[p.Backend].Live + counted.Live, totals[p.Backend].Dead + counted.Dead}
		return err
	})
	if err != nil {
		return err
	}
	for p := range c.packs {
		if _, ok := c.Packs[p]; !ok {
			c.reportStore(fmt.Sprintf("pack %v is in use but has no record", p))
		}
	}
	backends, err := c.BackendSpace()
	for name, counted := range backends {
		if counted != totals[name] {
			c.reportStore(fmt.Sprintf("back end %q counts %+v, but its packs add up to %+v", name, counted, totals[name]))
		}
	}
	return err
}

func (c *checker) checkPack(p layout.Pack) (Space, error) {
	counted, err := c.PackSpace(p)
	if err != nil {
		return Space{}, err
	}
	state := c.packs[p]
	state.Dead = counted.Dead
	if _, state.Queued, err = c.kv.Get(spacePackQueue.pack(p)); err != nil {
		return Space{}, err
	}
	if counted.Live != state.Live {
		c.reportStore(fmt.Sprintf("pack %v counts %d live bytes, but has %d", p, counted.Live, state.Live))
	}
	if record, _, err := c.Pack(p); err != nil {
		return Space{}, err
	} else if record.Died != 0 && state.Live > 0 {
		c.reportStore(fmt.Sprintf("pack %v was found dead, but is in use", p))
	}
	if state.Queued {
		c.expected[spacePackQueue]++
	} else if state.Live == 0 {
		c.reportStore(fmt.Sprintf("pack %v is dead but not queued to be freed", p))
		c.offerRepair(func(t *Tx) (bool, error) { return true, t.queuePack(p) })
	}
	c.Packs[p] = state
	return counted, nil
}

func (c *checker) checkKeyUsage() error {
	counted, err := c.KeyUsage()
	if err == nil && !maps.Equal(counted, c.keyUsage) {
		c.reportStore(fmt.Sprintf("the master key counters say %v, but the segments add up to %v", counted, c.keyUsage))
	}
	return err
}
