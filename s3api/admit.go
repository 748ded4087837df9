package s3api

import (
	"io"
	"net/http"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

const (
	// freeMemory is what a request may take without asking. The limit on connections bounds that.
	freeMemory = 64 << 10
	// These are estimates: of a copy's reader and writer, of a page of a listing, and of
	// how much larger a document is in memory.
	copyMemory     = 2 << 20
	listMemory     = 1 << 20
	documentGrowth = 6
)

// load says what a route stores, and so what it needs of the disk and of memory.
type load uint8

const (
	// storesNothing is for a small body or none, and for what must work on a full disk.
	storesNothing load = iota
	storesBody
	storesCopy
	storesRecords
	listsPage
)

// admit refuses a request that there is no space for, and waits for the memory that it needs.
func (h *handler) admit(r *request, l load) error {
	class, _ := meta.ParseStorageClass(r.Header.Get("X-Amz-Storage-Class"))
	size := r.body.Size()
	switch l {
	case storesBody:
		if size < 0 || r.form != nil {
			size = engine.UnknownSize
		}
		if err := h.Engine.CheckRoom(class, max(0, size)); err != nil {
			return err
		}
		return r.reserve(h.Engine.WriteMemory(class, size))
	case storesCopy:
		if err := h.Engine.CheckIndexRoom(); err != nil {
			return err
		}
		return r.reserve(copyMemory)
	case listsPage:
		return r.reserve(listMemory)
	case storesRecords:
		if err := h.Engine.CheckIndexRoom(); err != nil {
			return err
		}
	case storesNothing:
	}
	if size < 0 && r.ContentLength != 0 {
		size = maxXMLBody
	}
	return r.reserve(documentGrowth * min(size, maxXMLBody))
}

// reserve waits for memory. From then on the request is cut off if its client stalls while others wait.
func (r *request) reserve(bytes int64) (err error) {
	if bytes <= freeMemory || r.handler.Memory == nil {
		return nil
	}
	r.share.Release()
	control := http.NewResponseController(r.w)
	r.share, err = r.handler.Memory.Take(r.Context(), bytes, func() {
		// An upload keeps its way back, for the reply. Failing means that the connection has ended.
		if _ = control.SetReadDeadline(time.Now()); r.sending.Load() {
			_ = control.SetWriteDeadline(time.Now())
		}
	})
	return err
}

// watchedBody and watchedReply let a request's share see when it waits for its client.
type (
	watchedBody struct {
		io.ReadCloser
		request *request
	}
	watchedReply struct{ request *request }
)

func (b *watchedBody) Read(p []byte) (int, error) { return b.request.share.Move(p, b.ReadCloser.Read) }

func (w watchedReply) Write(p []byte) (written int, err error) {
	r := w.request
	r.sending.Store(true)
	for step := r.share.Step(); len(p) > 0 && err == nil; {
		var n int
		n, err = r.share.Move(p[:min(len(p), step)], r.w.Write)
		written, p = written+n, p[n:]
	}
	return written, err
}
