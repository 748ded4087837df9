package s3api

import (
	"net/http"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// Every class can be read at once here. Clients that know S3 will not try with
// an archived version until it is restored, so such a version says that it is.

func needsRestoreOnS3(class meta.StorageClass) bool { return class >= meta.Glacier }

// restoredUntil is as good as never, and a date that every client can parse.
func restoredUntil() time.Time { return time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC) }

func (r *request) setClass(class meta.StorageClass) {
	if class != meta.Standard {
		r.set("x-amz-storage-class", class.String())
	}
	if needsRestoreOnS3(class) {
		r.set("x-amz-restore", `ongoing-request="false", expiry-date="`+restoredUntil().Format(http.TimeFormat)+`"`)
	}
}

type restoreRequest struct {
	Days                                    uint32
	GlacierJobParameters, Tier, Description *element
	Type, SelectParameters, OutputLocation  *element
	strict
}

func (q restoreRequest) check() error {
	if q.Type != nil || q.SelectParameters != nil || q.OutputLocation != nil {
		return notImplemented("A restore with a query (Type, SelectParameters, OutputLocation)")
	}
	return q.strict.check()
}

func (h *handler) restoreObject(r *request) error {
	body, err := h.readDocument(r)
	if err == nil && len(body) > 0 {
		_, err = decodeXML[restoreRequest](body)
	}
	if err != nil {
		return err
	}
	o, err := h.open(r, engine.Needs{})
	if err != nil {
		return err
	}
	defer o.Close()
	if !needsRestoreOnS3(o.Class) && o.Class != meta.IntelligentTiering {
		return newError(http.StatusForbidden, "InvalidObjectState", "The object is not in an archive storage class.")
	}
	return nil
}
