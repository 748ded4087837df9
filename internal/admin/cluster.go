package admin

import (
	"context"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// IndexCopyRequest asks to move the index.
type IndexCopyRequest struct {
	// To is a postgres:// URL.
	To string `json:"to"`
}

// Gateways lists those that share the index. It is empty for an index in the data directory.
type Gateways struct {
	Gateways []Gateway `json:"gateways"`
}

// Gateway is one of them.
type Gateway struct {
	Name string `json:"name"`
	// Answering marks the one that was asked.
	Answering bool `json:"answering"`
	// LastBeat is by its own clock.
	LastBeat time.Time            `json:"last_heartbeat"`
	Backends []layout.BackendName `json:"backends"`
	Leases   []meta.LeaseName     `json:"leases"`
	// Failures has the error of each job that fails there.
	Failures map[string]string `json:"failures,omitempty"`
}

func (h *handler) copyIndex(ctx context.Context, in IndexCopyRequest) (engine.IndexCopy, error) {
	return h.Engine.CopyIndex(ctx, in.To)
}

func (h *handler) listGateways(ctx context.Context) (Gateways, error) {
	return engine.View(ctx, h.Engine, func(r meta.Reader) (all Gateways, err error) {
		leases, err := r.Leases()
		if err != nil {
			return all, err
		}
		members, err := r.Members()
		for _, m := range members {
			g := Gateway{Name: m.Name, Answering: m.ID == h.Engine.MemberID(), LastBeat: m.Clock, Backends: m.Backends, Failures: m.Failures}
			for _, l := range leases {
				if l.Holder == m.ID {
					g.Leases = append(g.Leases, l.Name)
				}
			}
			all.Gateways = append(all.Gateways, g)
		}
		return all, err
	})
}
