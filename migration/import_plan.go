package migration

import (
	"context"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/s3source"
	"s3gateway/meta"
)

// ImportPlan says what an import would copy.
type ImportPlan struct {
	Source meta.ImportSource `json:"source"`
	Bucket meta.BucketName   `json:"bucket"`
	// Creates says that the destination does not exist yet.
	Creates bool `json:"creates_bucket"`
	// Keys counts all of the source's, and Present the entries that are here already.
	Keys    int64 `json:"keys"`
	Present int64 `json:"already_imported"`
	// Versions and Markers are what is left to copy. Archived is those of the
	// versions that AWS serves only after a restore.
	Versions meta.Amount `json:"versions"`
	Markers  int64       `json:"delete_markers"`
	Archived meta.Amount `json:"archived"`
	meta.ImportReview
	Notices []string `json:"notices"`
}

// PlanImport counts what an import would copy. It lists the whole source, reads no
// content, and changes nothing.
func (s *Service) PlanImport(ctx context.Context, req ImportRequest) (ImportPlan, error) {
	found, err := s.inspect(ctx, &req)
	if err != nil {
		return ImportPlan{}, err
	}
	d, err := engine.View(ctx, s.engine, func(r meta.Reader) (destination, error) { return findDestination(r, req, found) })
	if err != nil {
		return ImportPlan{}, err
	}
	plan := ImportPlan{Source: req.Source, Bucket: req.Bucket, Creates: !d.exists, ImportReview: found.Review, Notices: d.notices(req, found)}
	source := s3source.Open(s3source.Config{ImportSource: req.Source, Credentials: req.Credentials, CurrentOnly: found.CurrentOnly, RetryDelay: s.opts.SourceRetryDelay})
	defer source.Close()
	var last meta.Key
	for page := (s3source.Page{Truncated: true}); page.Truncated; {
		if page, err = source.List(ctx, page.Next, s3source.PageSize); err != nil {
			return ImportPlan{}, unreadable(ctx, req.Source, err)
		}
		if page.Notice != "" && !slices.Contains(plan.Notices, page.Notice) {
			plan.Notices = append(plan.Notices, page.Notice)
		}
		standings, err := s.standings(ctx, d.bucket.ID, page.Entries)
		if err != nil {
			return ImportPlan{}, err
		}
		for i, e := range page.Entries {
			if e.Key != last {
				plan.Keys, last = plan.Keys+1, e.Key
			}
			plan.count(e, standings[i])
		}
	}
	return plan, nil
}

func (s *Service) standings(ctx context.Context, id meta.BucketID, entries []meta.SourceEntry) ([]meta.Standing, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) ([]meta.Standing, error) { return r.Standings(id, entries) })
}

func (p *ImportPlan) count(e meta.SourceEntry, standing meta.Standing) {
	switch {
	case standing == meta.Taken:
		p.Present++
	case e.Marker:
		p.Markers++
	default:
		p.Versions.Add(e.Size)
		if class, _ := meta.ParseStorageClass(e.Class); class >= meta.Glacier {
			p.Archived.Add(e.Size)
		}
	}
}
