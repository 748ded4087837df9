package engine

import (
	"cmp"
	"context"

	"s3gateway/meta"
)

// The sources that the server itself gives to events.
const (
	unknownSource   meta.Source = "unknown"
	lifecycleSource meta.Source = "lifecycle"
)

type actorKey struct{}

// WithActor says who is behind the changes that are made with a context.
func WithActor(ctx context.Context, actor meta.Actor) context.Context {
	return context.WithValue(ctx, actorKey{}, actor)
}

// ActorOf returns who is behind a context.
func ActorOf(ctx context.Context) meta.Actor {
	actor, _ := ctx.Value(actorKey{}).(meta.Actor)
	actor.Source = cmp.Or(actor.Source, unknownSource)
	return actor
}

// record adds an event about a version or delete marker to the key's trail.
func (k *keyTx) record(v *meta.Version, e meta.Event) error {
	if e.Version, e.Actor = v.ID(), cmp.Or(e.Actor, k.actor); e.Action != meta.Archived && e.Action != meta.Unarchived && e.Action != meta.Undeleted {
		e.Number = v.Number
	}
	return k.Record(e, k.now)
}
