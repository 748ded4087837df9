package history

import (
	"context"
	"strings"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/internal/impact"
	"s3gateway/meta"
)

// rightsIn looks up a bucket, and what the caller may do in it.
func (s *Service) rightsIn(ctx context.Context, r meta.Reader, name meta.BucketName) (meta.Bucket, access.Rights, error) {
	bucket, err := engine.FindBucket(r, name)
	if err != nil {
		return bucket, access.Rights{}, err
	}
	rights, err := access.RightsIn(ctx, r, bucket, s.engine.Now())
	return bucket, rights, err
}

// readGuard is the engine.Guard of a version whose content a command reads.
type readGuard struct {
	rights access.Rights
	target access.Target
}

func (g readGuard) Admit(v *meta.Version) error { return g.rights.Read(g.target, v) }

func targetOf(ref engine.Ref) access.Target {
	return access.Target{Key: ref.Key, VersionID: ref.Version, View: ref.View}
}

// locate turns a version's number or id, "current", "snap-N" or "snap-latest" into a ref,
// which is guarded by the caller's right to read the version.
func (s *Service) locate(ctx context.Context, r meta.Reader, name engine.Name, which engine.Selector) (engine.Ref, access.Rights, error) {
	bucket, rights, err := s.rightsIn(ctx, r, name.Bucket)
	if err != nil {
		return engine.Ref{}, rights, err
	}
	ref, err := selectIn(r, bucket, rights, name, which)
	ref.Guard = readGuard{rights, targetOf(ref)}
	return ref, rights, err
}

func selectIn(r meta.Reader, bucket meta.Bucket, rights access.Rights, name engine.Name, which engine.Selector) (engine.Ref, error) {
	ref := engine.Ref{Bucket: bucket, Key: name.Key}
	if which == "current" {
		return ref, nil
	}
	if number, isSnapshot := strings.CutPrefix(string(which), "snap-"); isSnapshot {
		snapshot, err := engine.FindSnapshot(r, bucket, engine.ParseSnapshot(number))
		ref.View = snapshot.View()
		return ref, err
	}
	ref, err := name.Select(r, which)
	if err == nil && ref.Version == meta.VersionID(which) {
		return ref, nil
	}
	// In S3 only a listing leads from a number to an id, or tells that there is none.
	if denied := rights.List(name.Key); denied != nil {
		return ref, denied
	}
	return ref, err
}

// AuthorizePin returns the id of the version that a selector names, if the caller may pin
// it, or unpin it.
func (s *Service) AuthorizePin(ctx context.Context, name engine.Name, which engine.Selector, pinned bool) (meta.VersionID, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (meta.VersionID, error) {
		ref, rights, err := s.locate(ctx, r, name, which)
		if err != nil {
			return "", err
		}
		// A pin shows nothing of the version, so it takes no right to read it.
		ref.Guard = nil
		v, err := ref.Find(r)
		if err != nil {
			return "", err
		}
		target := access.Target{Key: name.Key, VersionID: v.ID()}
		if pinned {
			return v.ID(), rights.Hold(target, &v)
		}
		return v.ID(), rights.Release(target, &v)
	})
}

// HideUnlisted takes out of a report the names of the versions that the caller may not list.
func (s *Service) HideUnlisted(ctx context.Context, bucket meta.BucketName, report *impact.Report) error {
	return s.index.View(ctx, func(r meta.Reader) error {
		_, rights, err := s.rightsIn(ctx, r, bucket)
		if err != nil {
			return err
		}
		hideUnlisted(rights, report)
		return nil
	})
}

func hideUnlisted(rights access.Rights, report *impact.Report) {
	report.Hide(func(key meta.Key) bool { return rights.List(key) != nil })
}
