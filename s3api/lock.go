package s3api

import (
	"cmp"
	"net/http"
	"time"

	"s3gateway/internal/dates"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// maxRetentionYears is S3's limit on a default retention.
const maxRetentionYears = 100

func validMode(mode meta.LockMode) bool  { return mode == meta.Governance || mode == meta.Compliance }
func validHold(hold meta.LegalHold) bool { return hold == meta.HoldOn || hold == meta.HoldOff }

// parseRetention reads a mode and a date, which come together or not at all.
func parseRetention(mode meta.LockMode, date string, now time.Time) (meta.Retention, error) {
	if mode == "" && date == "" {
		return meta.Retention{}, nil
	}
	until, err := dates.Parse(date)
	switch {
	case !validMode(mode):
		return meta.Retention{}, invalidArgument("x-amz-object-lock-mode", string(mode), "A retention needs the mode GOVERNANCE or COMPLIANCE.")
	case err != nil || !until.After(now):
		return meta.Retention{}, invalidArgument("x-amz-object-lock-retain-until-date", date, "A retention needs a date in the future, in ISO 8601.")
	}
	return meta.Retention{Mode: mode, Until: until.UTC().Truncate(time.Millisecond)}, nil
}

func parseLockHeaders(header http.Header, now time.Time) (lock meta.Lock, err error) {
	if lock.LegalHold = meta.LegalHold(header.Get("X-Amz-Object-Lock-Legal-Hold")); lock.LegalHold != "" && !validHold(lock.LegalHold) {
		return lock, invalidArgument("x-amz-object-lock-legal-hold", string(lock.LegalHold), "A legal hold is ON or OFF.")
	}
	lock.Retention, err = parseRetention(meta.LockMode(header.Get("X-Amz-Object-Lock-Mode")), header.Get("X-Amz-Object-Lock-Retain-Until-Date"), now)
	return lock, err
}

// setLock tells of a version's lock, as far as the reader may know.
func (r *request) setLock(v *meta.Version) {
	if v.Lock.Mode != "" && r.may("s3:GetObjectRetention", v) {
		r.set("x-amz-object-lock-mode", string(v.Lock.Mode))
		r.set("x-amz-object-lock-retain-until-date", v.Lock.Until.Format(time.RFC3339Nano))
	}
	if v.Lock.LegalHold != "" && r.may("s3:GetObjectLegalHold", v) {
		r.set("x-amz-object-lock-legal-hold", string(v.Lock.LegalHold))
	}
}

type lockConfiguration struct {
	ObjectLockEnabled word
	Rule              *struct {
		DefaultRetention struct {
			Mode        meta.LockMode
			Days, Years *int
			strict
		}
		strict
	}
	strict
}

func (c lockConfiguration) check() error {
	if c.ObjectLockEnabled != statusEnabled {
		return malformedXML("ObjectLockEnabled must be Enabled")
	}
	if c.Rule == nil {
		return c.strict.check()
	}
	switch d := c.Rule.DefaultRetention; {
	case !validMode(d.Mode) || (d.Days == nil) == (d.Years == nil):
		return malformedXML("a default retention needs a valid Mode, and either Days or Years")
	case *cmp.Or(d.Days, d.Years) < 1 || *cmp.Or(d.Days, new(0)) > 365*maxRetentionYears || *cmp.Or(d.Years, new(0)) > maxRetentionYears:
		return badRequest("InvalidRetentionPeriod", "A default retention must be from one day to 100 years.")
	default:
		return cmp.Or(d.check(), c.Rule.check(), c.strict.check())
	}
}

func (h *handler) putLockSetting(r *request) error {
	doc, err := readXML[lockConfiguration](h, r)
	if err != nil {
		return err
	}
	var setting meta.LockSetting
	if doc.Rule != nil {
		d := doc.Rule.DefaultRetention
		setting = meta.LockSetting{Mode: d.Mode, Days: *cmp.Or(d.Days, new(0)), Years: *cmp.Or(d.Years, new(0))}
	}
	return h.Engine.SetLock(r.Context(), r.bucket, setting)
}

func (h *handler) getLockSetting(r *request) error {
	setting := r.bucket.Lock
	if !setting.Enabled {
		return notFound("ObjectLockConfigurationNotFoundError", "Object Lock")
	}
	doc := h.document("ObjectLockConfiguration")
	doc.text("ObjectLockEnabled", statusEnabled)
	if setting.Mode != "" {
		doc.raw("<Rule><DefaultRetention>").text("Mode", string(setting.Mode))
		if setting.Days > 0 {
			doc.number("Days", int64(setting.Days))
		} else {
			doc.number("Years", int64(setting.Years))
		}
		doc.raw("</DefaultRetention></Rule>")
	}
	return r.send(doc)
}

// lockOf returns the addressed version's lock, if it has what is asked for.
func (h *handler) lockOf(r *request, has func(meta.Lock) bool) (meta.Lock, error) {
	v, err := h.stat(r)
	switch {
	case err != nil:
	case !r.bucket.Lock.Enabled:
		err = engine.ErrLockDisabled
	case !has(v.Lock):
		err = newError(http.StatusNotFound, "NoSuchObjectLockConfiguration", "The version has no such lock.")
	}
	return v.Lock, err
}

func (h *handler) getRetention(r *request) error {
	lock, err := h.lockOf(r, func(l meta.Lock) bool { return l.Mode != "" })
	if err != nil {
		return err
	}
	doc := h.document("Retention")
	doc.text("Mode", string(lock.Mode))
	doc.time("RetainUntilDate", lock.Until)
	return r.send(doc)
}

func (h *handler) getLegalHold(r *request) error {
	lock, err := h.lockOf(r, func(l meta.Lock) bool { return l.LegalHold != "" })
	if err != nil {
		return err
	}
	doc := h.document("LegalHold")
	doc.text("Status", string(lock.LegalHold))
	return r.send(doc)
}

type retentionRequest struct {
	Mode            meta.LockMode
	RetainUntilDate string
	strict
}

func (q retentionRequest) check() error {
	if (q.Mode != "" || q.RetainUntilDate != "") && (!validMode(q.Mode) || q.RetainUntilDate == "") {
		return malformedXML("a retention needs a valid Mode and a RetainUntilDate")
	}
	return q.strict.check()
}

func (h *handler) putRetention(r *request) error {
	doc, err := readXML[retentionRequest](h, r)
	if err != nil {
		return err
	}
	r.inBody = new(meta.Attributes)
	if r.inBody.Lock.Retention, err = parseRetention(doc.Mode, doc.RetainUntilDate, h.Now()); err != nil {
		return err
	}
	return r.annotate(func(ref engine.Ref) (meta.Version, error) {
		return h.Engine.SetRetention(r.Context(), ref, r.inBody.Lock.Retention, r.asking(r.action).bypasses())
	})
}

type legalHoldRequest struct {
	Status meta.LegalHold
	strict
}

func (q legalHoldRequest) check() error {
	if !validHold(q.Status) {
		return malformedXML("Status must be ON or OFF")
	}
	return q.strict.check()
}

func (h *handler) putLegalHold(r *request) error {
	doc, err := readXML[legalHoldRequest](h, r)
	if err != nil {
		return err
	}
	r.inBody = new(meta.Attributes)
	r.inBody.Lock.LegalHold = doc.Status
	return r.annotate(func(ref engine.Ref) (meta.Version, error) { return h.Engine.SetLegalHold(r.Context(), ref, doc.Status) })
}
