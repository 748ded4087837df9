package migration

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// StartImport begins an import, once the source has answered. If the destination has
// one that is not completed, that one goes on with the request's options, and ends
// with a pass that begins after this call.
func (s *Service) StartImport(ctx context.Context, req ImportRequest) (ImportStatus, error) {
	req.Follow = cmp.Or(req.Follow, new(false))
	return s.runImport(ctx, req, 0)
}

// ResumeImport lets an import that is not completed go on, as StartImport does. It
// needs the credentials again, since only a running import keeps them.
func (s *Service) ResumeImport(ctx context.Context, id meta.ImportID, opts ImportOptions) (ImportStatus, error) {
	m, err := engine.View(ctx, s.engine, func(r meta.Reader) (meta.Import, error) { return findImport(r, id) })
	if err != nil {
		return ImportStatus{}, err
	}
	return s.runImport(ctx, ImportRequest{Source: m.Source, Bucket: m.BucketName, ImportOptions: opts}, id)
}

func (s *Service) runImport(ctx context.Context, req ImportRequest, resumed meta.ImportID) (ImportStatus, error) {
	found, err := s.inspect(ctx, &req)
	if err != nil {
		return ImportStatus{}, err
	}
	var m meta.Import
	err = s.index.Update(ctx, func(tx *meta.Tx) error {
		d, err := findDestination(tx.Reader, req, found)
		if err != nil {
			return err
		}
		if m = d.unfinished; resumed != 0 && m.ID != resumed {
			return refusal.Conflict.Errorf("import %v has completed, or its bucket has been deleted: start another", resumed)
		}
		if !d.exists {
			d.bucket = meta.Bucket{Name: req.Bucket, Owner: auth.RootUser, Created: s.engine.Now()}
			if err := engine.AddBucket(tx, &d.bucket); err != nil {
				return err
			}
		}
		if m.ID == 0 {
			m = meta.Import{ID: d.nextID, Bucket: d.bucket.ID, BucketName: req.Bucket, Started: s.engine.Now(), CurrentOnly: found.CurrentOnly, Pass: meta.ImportPass{Number: 1}}
		}
		// No bucket loses Object Lock, so a source that now shows none is hiding it.
		m.Source, m.Locks, m.By = req.Source, found.Lock.Enabled || d.latest.Locks, engine.ActorOf(ctx)
		req.apply(&m)
		noteFollowing(&m)
		addNotices(&m, d.notices(req, found)...)
		sealed, err := s.seal(&m, req.Credentials)
		return errors.Join(err, copySettings(tx, &d.bucket, found), engine.SetImporting(tx, d.bucket, true),
			tx.SetImportCredentials(&m, sealed), tx.PutImportReview(m.ID, found.Review), tx.PutImport(m))
	})
	if err != nil {
		return ImportStatus{}, err
	}
	s.opts.Log.Info("import started", "id", m.ID, "source", sourceLabel(m.Source), "bucket", m.BucketName)
	s.imports.bell.Ring()
	return s.ImportStatus(ctx, m.ID)
}

// StopImport ends an import, and drops its credentials. When it returns nothing more
// is added. What has been copied stays, and the import can be resumed.
func (s *Service) StopImport(ctx context.Context, id meta.ImportID) (ImportStatus, error) {
	err := s.index.Update(ctx, func(tx *meta.Tx) error {
		m, err := findImport(tx.Reader, id)
		if err != nil || m.State.Ended() {
			return err
		}
		// Its error stays, as the only sign that it was behind its source.
		m.Orders++
		return errors.Join(s.halt(tx, &m, meta.ImportStopped), tx.PutImport(m))
	})
	if err != nil {
		return ImportStatus{}, err
	}
	return s.ImportStatus(ctx, id)
}

// halt puts an import into a state other than running. The caller stores it.
func (s *Service) halt(tx *meta.Tx, m *meta.Import, state meta.ImportState) error {
	m.State, m.NotBefore = state, time.Time{}
	if err := tx.SetImportCredentials(m, layout.Sealed{}); err != nil || !state.Ended() {
		return err
	}
	m.Finished = s.engine.Now()
	bucket, found, err := tx.BucketByID(m.Bucket)
	if err != nil || !found {
		return err
	}
	return engine.SetImporting(tx, bucket, false)
}

func findImport(r meta.Reader, id meta.ImportID) (meta.Import, error) {
	m, found, err := r.Import(id)
	if err == nil && !found {
		err = refusal.NotFound.Errorf("there is no import %v", id)
	}
	return m, err
}

// sealContext ties credentials to their import and to the server that they are for.
func sealContext(m *meta.Import) []byte {
	return []byte("import\x00" + m.ID.String() + "\x00" + m.Source.Endpoint)
}

func (s *Service) seal(m *meta.Import, c SourceCredentials) (layout.Sealed, error) {
	plain, err := json.Marshal(c)
	return s.engine.Ring().Seal(plain, sealContext(m)), err
}

func (s *Service) unseal(m *meta.Import) (c SourceCredentials, err error) {
	plain, err := s.engine.Ring().Open(m.Credentials(), sealContext(m))
	if err == nil {
		err = json.Unmarshal(plain, &c)
	}
	return c, err
}

// maxNotices bounds an import's record, whatever a source comes up with.
const maxNotices = 32

func addNotices(m *meta.Import, notices ...string) {
	for _, notice := range notices {
		if len(m.Notices) < maxNotices && !slices.Contains(m.Notices, notice) {
			m.Notices = append(slices.Clip(m.Notices), notice)
		}
	}
}
