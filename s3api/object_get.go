package s3api

import (
	"errors"
	"net/http"
	"strconv"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// getObject serves GET and HEAD.
func (h *handler) getObject(r *request) error {
	overrides, err := responseOverrides(r)
	if err != nil {
		return err
	}
	wantsBody := r.Method == http.MethodGet
	o, err := h.open(r, engine.Needs{Key: true, Content: wantsBody, Parts: r.query.Has("partNumber")})
	if err != nil {
		return err
	}
	defer o.Close()

	if err := readConditions(r.Header, "").CheckRead(&o.Summary); errors.Is(err, engine.ErrNotModified) {
		notModified(r, o)
		return nil
	} else if err != nil {
		return err
	}
	selected, err := selectContent(r, o)
	if err != nil {
		return err
	}
	if !wantsBody {
		h.describe(r, o, selected, overrides)
		return nil
	}
	if err := r.reserve(o.ReadMemory(selected.Length)); err != nil {
		return err
	}
	content, err := o.Read(r.Context(), selected.Offset, selected.Length)
	if err != nil {
		return err
	}
	h.describe(r, o, selected, overrides)
	_, err = content.WriteTo(watchedReply{r})
	return errors.Join(err, content.Close())
}

// open opens the addressed version, and says so if it is a delete marker.
func (h *handler) open(r *request, needs engine.Needs) (*engine.Object, error) {
	ref, err := r.ref()
	if err == nil && needs.Key {
		ref.CustomerKey, err = r.readingKey()
	}
	if err != nil {
		return nil, err
	}
	o, err := h.Engine.Open(r.Context(), ref, needs)
	if found, ok := errors.AsType[*engine.MarkerError](err); ok {
		r.set("x-amz-delete-marker", "true")
		r.set("x-amz-version-id", string(found.Marker.ID()))
		if found.ByID {
			r.set("Allow", http.MethodDelete)
			r.set("Last-Modified", found.Marker.Modified.Format(http.TimeFormat))
		}
	}
	return o, err
}

// stat returns the addressed version's record.
func (h *handler) stat(r *request) (meta.Version, error) {
	o, err := h.open(r, engine.Needs{})
	if err != nil {
		return meta.Version{}, err
	}
	defer o.Close()
	r.setVersion("x-amz-version-id", r.bucket, o.Summary)
	return o.Version, nil
}

func selectContent(r *request, o *engine.Object) (selection, error) {
	header := r.Header.Get("Range")
	if r.query.Has("partNumber") {
		number, err := r.partNumber()
		if err != nil {
			return selection{}, err
		}
		if header != "" {
			return selection{}, badRequest(codeInvalidRequest, "A request cannot have both a Range and a partNumber.")
		}
		return selectPart(number, o)
	}
	if !rangeStillValid(r.Header.Get("If-Range"), &o.Summary) {
		header = ""
	}
	selected, satisfiable := selectRange(header, o.Size)
	if !satisfiable {
		size := strconv.FormatInt(o.Size, 10)
		r.set("Content-Range", "bytes */"+size)
		return selected, newError(http.StatusRequestedRangeNotSatisfiable, "InvalidRange", "The range is not within the object.",
			detail("RangeRequested", header), detail("ActualObjectSize", size))
	}
	return selected, nil
}

func setValidators(r *request, o *engine.Object) {
	r.set("ETag", quoted(o.ETag))
	r.set("Last-Modified", o.Modified.Format(http.TimeFormat))
	r.setVersion("x-amz-version-id", r.bucket, o.Summary)
	r.setNumber(&o.Version)
	r.setCaching()
}

func notModified(r *request, o *engine.Object) {
	setValidators(r, o)
	for i, header := range o.Headers {
		if header.Name == "cache-control" || header.Name == "expires" {
			r.setStored(o.Headers[i : i+1])
		}
	}
	r.reply(http.StatusNotModified)
}

// describe sends the status and headers of a successful read.
func (h *handler) describe(r *request, o *engine.Object, selected selection, overrides []meta.Header) {
	setValidators(r, o)
	r.set("Accept-Ranges", "bytes")
	r.set("Content-Length", strconv.FormatInt(selected.Length, 10))
	r.set("Content-Type", defaultContentType)
	r.setStored(o.Headers)
	r.setStored(overrides)
	r.setClass(o.Class)
	r.setSecrecy(o.Secrecy)
	r.setLock(&o.Version)
	if len(o.Tags) > 0 && r.may("s3:GetObjectTagging", &o.Version) {
		r.set("x-amz-tagging-count", strconv.Itoa(len(o.Tags)))
	}
	if o.LastSpan().To.IsZero() {
		h.setExpiration(r, &o.Version)
	}
	if len(o.Parts) > 0 {
		r.set("x-amz-mp-parts-count", strconv.Itoa(len(o.Parts)))
	}
	// Clients verify the body against a checksum, so it must be of just that.
	switch {
	case !strings.EqualFold(r.Header.Get("X-Amz-Checksum-Mode"), "ENABLED"):
	case selected.partSum.Algorithm != checksum.None:
		r.set(h.sums.header[selected.partSum.Algorithm], selected.partSum.String())
		r.set("x-amz-checksum-type", o.ChecksumType.String())
	case selected.Length == o.Size:
		h.setObjectChecksum(r, o.Identity)
	}
	if !selected.partial {
		r.reply(http.StatusOK)
		return
	}
	r.set("Content-Range", selected.contentRange(o.Size))
	r.reply(http.StatusPartialContent)
}
