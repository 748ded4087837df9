package console

import (
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

type activity struct {
	history.Trail
	// Key is empty for the whole bucket.
	Key meta.Key
}

// activityPage has no filter, as each would make the trail read far for a page.
func activityPage(v *visit) error {
	q := history.Query{Path: engine.Path{Bucket: v.bucket}, Key: v.object().Key, After: v.query.Get("after"), Limit: pageRows / 2}
	trail, err := post[history.Trail](v, "/history", q)
	if err != nil {
		return err
	}
	return render(v, "activity", "Activity", activity{trail, q.Key})
}
