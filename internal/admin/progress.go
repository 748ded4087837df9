package admin

import (
	"context"

	"s3gateway/internal/progress"
)

// ProgressHeader gives a call an id of its client's choice, under which GET /progress reports on it.
const ProgressHeader = "X-Gateway-Progress"

// progressID keeps the calls of different users apart.
func progressID(c *call, id string) progress.ID { return progress.ID(string(c.User) + " " + id) }

func (h *handler) progress(_ context.Context, c *call, _ none) (progress.Report, error) {
	return h.watched.Report(progressID(c, c.query.Get("id"))), nil
}
