package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"s3gateway/internal/access"
	"s3gateway/internal/auth"
	"s3gateway/internal/bucketname"
	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
	"s3gateway/s3api"
)

// aboutBucket is the body of a call that is about one bucket.
type aboutBucket interface{ BucketName() meta.BucketName }

// aboutKeys is that of a call about some of the bucket's keys. Any other is about them all.
type aboutKeys interface{ SharedPrefix() meta.Key }

// owned returns a route that is open to root and to the owner of the bucket in its body, as
// far as S3 would let them have the same effect.
func owned[In aboutBucket, Out any](h *handler, path string, effect access.Effect, fn func(context.Context, In) (Out, error)) route {
	return route{method: http.MethodPost, path: path, effect: effect, forOwners: true, serve: serve(func(ctx context.Context, c *call, in In) (out Out, err error) {
		about := engine.Path{Bucket: in.BucketName()}
		if keys, ok := aboutBucket(in).(aboutKeys); ok {
			about.Prefix = keys.SharedPrefix()
		}
		ctx = h.withCaller(ctx, c)
		if err := h.admit(ctx, c, effect, about); err != nil {
			return out, explainDenial(err)
		}
		out, err = fn(ctx, in)
		return out, explainDenial(err)
	})}
}

// requireOwner is owned for a route that names its bucket, and its key or prefix, in the query.
func (h *handler) requireOwner(ctx context.Context, c *call, name meta.BucketName) error {
	effect := access.Alters
	if c.request.Method == http.MethodGet {
		effect = access.Reads
	}
	about := engine.Path{Bucket: name, Prefix: cmp.Or(c.name().Key, c.path().Prefix)}
	return explainDenial(h.admit(h.withCaller(ctx, c), c, effect, about))
}

// withCaller gives the services what a policy's conditions can ask about a call.
func (h *handler) withCaller(ctx context.Context, c *call) context.Context {
	address, secure := s3api.ClientOf(c.request, h.TrustedProxies)
	origin := access.Origin{Address: address, Secure: secure, TLSVersion: access.TLSVersionOf(c.request, h.TrustedProxies), Region: h.Region}
	return access.WithCaller(ctx, new(access.NewCaller(c.request, c.User, c.signed, origin, h.Engine.Now())))
}

// admit lets in root and the bucket's owner, if they have the rights that the route needs.
func (h *handler) admit(ctx context.Context, c *call, effect access.Effect, about engine.Path) error {
	isRoot := c.User == auth.RootUser
	if isRoot && about.Bucket == "" {
		// A call about the whole store is the operator's, and no bucket's policy bounds it.
		return nil
	}
	if bucket, view := bucketname.SplitView(about.Bucket); view != "" {
		return refusal.NotFound.Errorf("%s is a view, which only S3 serves: name its bucket, %s", about.Bucket, bucket)
	}
	return h.Engine.Index().View(ctx, func(r meta.Reader) error {
		bucket, err := engine.FindBucket(r, about.Bucket)
		if !isRoot && (errors.Is(err, engine.ErrNoSuchBucket) || err == nil && bucket.Owner != c.User) {
			return denied("this call needs a bucket that you own")
		}
		if err != nil {
			return err
		}
		rights, err := access.RightsIn(ctx, r, bucket, h.Engine.Now())
		if err != nil {
			return err
		}
		return checkRoute(rights, strings.TrimPrefix(c.request.URL.Path, apiRoot), effect, about.Prefix)
	})
}

// checkRoute checks the S3 rights that a route needs on the bucket. A route that is not named
// here fails, so none can go without. Rights to versions are checked where those are found.
func checkRoute(rights access.Rights, path string, effect access.Effect, prefix meta.Key) error {
	switch path {
	case "/history", "/snapshots/list", "/undelete", "/usage":
		return rights.List(prefix)
	case "/snapshots/diff", "/restores":
		return rights.ListView(prefix)
	case "/snapshots":
		return cmp.Or(rights.List(prefix), rights.Hold(access.AllUnder(prefix), nil))
	case "/lifecycle/preview", "/lifecycle/explain":
		return cmp.Or(rights.OnBucket("s3:GetLifecycleConfiguration"), rights.List(prefix))
	case "/lifecycle/rules":
		if effect == access.Reads {
			return rights.OnBucket("s3:GetLifecycleConfiguration")
		}
		// The reply names the rules that were there before.
		return cmp.Or(rights.OnBucket("s3:PutLifecycleConfiguration"), rights.OnBucket("s3:GetLifecycleConfiguration"))
	case "/bucket-settings":
		return rights.OnBucket("s3:PutBucketVersioning")
	case "/diff", "/restore", "/archive", "/pin", "/restores/status", "/snapshots/delete":
		// All that these need depends on the version, restore or snapshot that they name.
		return nil
	}
	return fmt.Errorf("the route %s has no S3 rights assigned to it", path)
}

// explainDenial gives a refusal by access its status, and leaves any other error as it is.
func explainDenial(err error) error {
	if access.IsDenied(err) {
		return denied(err.Error())
	}
	return err
}

func (h *handler) bucketRoutes() []route {
	return []route{
		owned(h, "/pin", access.Alters, h.pin),
		{method: get, path: "/usage", parameters: []string{"bucket", "prefix", "top", "price_per_gb", "own"}, effect: reads, forOwners: true, serve: serve(h.usageWithWarnings)},
	}
}
