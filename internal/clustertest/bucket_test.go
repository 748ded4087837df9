package clustertest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"golang.org/x/sync/errgroup"

	"s3gateway/blob"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
)

// remote is a blob store whose requests to the S3 store pass through a hook.
type remote struct {
	*rig
	*blob.Store
	backend   blob.Backend
	announced []layout.Pack

	mu       sync.Mutex
	requests []string
	hook     func(w http.ResponseWriter, r *http.Request, pass http.Handler)
}

func (r *rig) newRemote(prefix string) *remote {
	m := &remote{rig: r}
	target, err := url.Parse(r.endpoint)
	r.must(err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		m.mu.Lock()
		m.requests = append(m.requests, req.Method+" "+req.URL.RawQuery+" "+req.Header.Get("Range"))
		hook := m.hook
		m.mu.Unlock()
		if hook != nil {
			hook(w, req, proxy)
		} else {
			proxy.ServeHTTP(w, req)
		}
	}))
	r.t.Cleanup(front.Close)
	m.backend = blob.S3(blob.S3Options{
		Config: aws.Config{Region: "us-east-1", Credentials: credentials.NewStaticCredentialsProvider(r.access, r.secret, "")},
		Bucket: r.bucket, Prefix: prefix, Endpoint: front.URL,
	})
	m.Store, err = blob.New(blob.Options{
		Backends: map[layout.BackendName]blob.Backend{"cloud": m.backend},
		Announce: func(_ context.Context, pack layout.Pack) error {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.announced = append(m.announced, pack)
			return nil
		},
	})
	r.must(err)
	return m
}

// watch sets the hook, and forgets the requests so far.
func (m *remote) watch(hook func(http.ResponseWriter, *http.Request, http.Handler)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.hook, m.requests = hook, nil
}

func (m *remote) count(text string) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return strings.Count(strings.Join(m.requests, "\n"), text)
}

func (m *remote) write(src io.Reader) (layout.Segment, error) {
	segment, hold, err := m.Write(m.t.Context(), src, blob.WriteOptions{Target: blob.Target{Format: layout.Plain, Backend: "cloud"}, Size: blob.UnknownSize})
	hold.Release()
	return segment, err
}

func (m *remote) read(segment layout.Segment, offset, length int64) ([]byte, error) {
	reader := m.NewReader(m.t.Context(), []layout.Segment{segment}, offset, length)
	content, err := io.ReadAll(reader)
	return content, errors.Join(err, reader.Close())
}

func (m *remote) expect(segment layout.Segment, want []byte) {
	m.t.Helper()
	if got, err := m.read(segment, 0, segment.Size); err != nil || !bytes.Equal(got, want) {
		m.t.Errorf("read %d bytes that are not the %d written (%v)", len(got), len(want), err)
	}
}

func TestBucketBackend(t *testing.T) {
	t.Parallel()
	shared := newRig(t, false)
	for name, test := range map[string]func(*testing.T, *remote){
		"SmallWritesShareAnUpload":      smallWritesShareAnUpload,
		"LargePacksGoInParts":           largePacksGoInParts,
		"PassingFaultsAreRetried":       passingFaultsAreRetried,
		"OutageIsNotDamage":             outageIsNotDamage,
		"UnfinishedUploadIsDiscarded":   unfinishedUploadIsDiscarded,
		"FirstMarkWinsAndCoversNoOther": firstMarkWins,
	} {
		t.Run(name, func(t *testing.T) {
			r := *shared
			r.t = t
			test(t, r.newRemote(name))
		})
	}
}

// tracked says when it has been read to its end.
type tracked struct {
	io.Reader
	ended func()
}

func (r tracked) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil {
		r.ended()
	}
	return n, err
}

func smallWritesShareAnUpload(t *testing.T, m *remote) {
	const writers = 64
	var ready sync.WaitGroup
	ready.Add(writers)
	m.watch(func(w http.ResponseWriter, r *http.Request, pass http.Handler) { ready.Wait(); pass.ServeHTTP(w, r) })
	var group errgroup.Group
	for i := range writers {
		group.Go(func() error {
			content := enginetest.Noise(uint64(i), 4000)
			segment, err := m.write(tracked{bytes.NewReader(content), ready.Done})
			m.expect(segment, content)
			return err
		})
	}
	if m.must(group.Wait()); m.count("PUT") > writers/4 {
		t.Errorf("%d writers made %d uploads", writers, m.count("PUT"))
	}
}

func largePacksGoInParts(t *testing.T, m *remote) {
	content := enginetest.Noise(1, 20<<20)
	segment, err := m.write(bytes.NewReader(content))
	if m.must(err); m.count("partNumber=") != 3 {
		t.Errorf("20 MiB went in %d parts", m.count("partNumber="))
	}
	m.expect(segment, content)
	var asked atomic.Int64
	m.watch(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		var first, last int64
		if _, err := fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &first, &last); err != nil {
			t.Error(err)
		}
		asked.Add(last - first + 1)
		pass.ServeHTTP(w, r)
	})
	if got, err := m.read(segment, 9<<20, 10); err != nil || !bytes.Equal(got, content[9<<20:][:10]) || asked.Load() > 257<<10 {
		t.Errorf("10 bytes took %d from the store (%v)", asked.Load(), err)
	}
}

// cutOff breaks a reply after some bytes.
type cutOff struct {
	http.ResponseWriter
	left int
}

func (c *cutOff) Write(p []byte) (int, error) {
	n, err := c.ResponseWriter.Write(p[:min(len(p), c.left)])
	if c.left -= n; n < len(p) {
		_ = http.NewResponseController(c.ResponseWriter).Flush()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

func passingFaultsAreRetried(t *testing.T, m *remote) {
	var tries sync.Map
	// Each write is throttled, then works but loses its answer, and then gets through.
	m.watch(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		count, _ := tries.LoadOrStore(r.Method+r.URL.String(), new(atomic.Int64))
		switch try := count.(*atomic.Int64).Add(1); {
		case r.Method == http.MethodGet:
			pass.ServeHTTP(&cutOff{w, 1 << 20}, r)
		case try == 1:
			_, _ = io.Copy(io.Discard, r.Body)
			http.Error(w, "<Error><Code>SlowDown</Code></Error>", http.StatusServiceUnavailable)
		case try == 2:
			pass.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		default:
			pass.ServeHTTP(w, r)
		}
	})
	for _, size := range []int{100, 9 << 20} {
		content := enginetest.Noise(1, size)
		segment, err := m.write(bytes.NewReader(content))
		m.must(err)
		m.expect(segment, content)
	}
	if m.count("GET") < 9 {
		t.Errorf("only %d downloads were cut off", m.count("GET"))
	}
}

func outageIsNotDamage(t *testing.T, m *remote) {
	segment, err := m.write(bytes.NewReader(enginetest.Noise(1, 5000)))
	m.must(err)
	want := func(kind error, segment layout.Segment, when string) {
		t.Helper()
		if _, err := m.read(segment, 0, segment.Size); !errors.Is(err, kind) || errors.Is(err, blob.ErrDamaged) == errors.Is(err, blob.ErrUnavailable) {
			t.Errorf("when %s: %v", when, err)
		}
	}
	m.watch(func(w http.ResponseWriter, r *http.Request, pass http.Handler) { pass.ServeHTTP(&cutOff{w, 0}, r) })
	want(blob.ErrUnavailable, segment, "bodies break off")
	for status, code := range map[int]string{http.StatusNotFound: "NoSuchBucket", http.StatusForbidden: "AccessDenied"} {
		m.watch(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			http.Error(w, "<Error><Code>"+code+"</Code></Error>", status)
		})
		want(blob.ErrUnavailable, segment, "the store says "+code)
	}
	m.watch(nil)
	for _, shift := range []int64{1000, 10000} {
		beyond := segment
		beyond.Offset += shift
		want(blob.ErrDamaged, beyond, "the pack is too short")
	}
	_, err = m.RemovePacks(t.Context(), []layout.Pack{segment.Pack})
	m.must(err)
	want(blob.ErrDamaged, segment, "the pack is gone")
}

func unfinishedUploadIsDiscarded(t *testing.T, m *remote) {
	vetoed, veto := io.Pipe()
	veto.CloseWithError(errors.New("the client hung up"))
	if _, err := m.write(io.MultiReader(bytes.NewReader(make([]byte, 10<<20)), vetoed)); err == nil {
		t.Fatal("the write worked")
	}
	unfinished := func() (n int) {
		out, err := m.storeClient().ListMultipartUploads(t.Context(), &s3.ListMultipartUploadsInput{Bucket: &m.bucket})
		m.must(err)
		for _, upload := range out.Uploads {
			n += strings.Count(*upload.Key, m.announced[0].ID.String())
		}
		return n
	}
	_, exists, err := m.PackSize(t.Context(), m.announced[0])
	before := unfinished()
	if m.must(errors.Join(err, m.DiscardPack(t.Context(), m.announced[0]))); exists || before != 1 || unfinished() != 0 {
		t.Errorf("the pack exists: %t; it had %d uploads, and has %d", exists, before, unfinished())
	}
}

func firstMarkWins(t *testing.T, m *remote) {
	m.must(blob.WriteOwner(t.Context(), m.backend, blob.Owner{Backend: "first"}, true))
	err := blob.WriteOwner(t.Context(), m.backend, blob.Owner{Backend: "second"}, true)
	if owner, _, readErr := blob.ReadOwner(t.Context(), m.backend); err == nil || readErr != nil || owner.Backend != "first" {
		t.Errorf("a second first mark gave %v, and left %+v (%v)", err, owner, readErr)
	}
	nested := m.newRemote("FirstMarkWinsAndCoversNoOther/nested")
	_, err = nested.write(strings.NewReader("content"))
	m.must(errors.Join(err, m.ListPacks(t.Context(), "cloud", func(p layout.Pack) error { return fmt.Errorf("%v is another store's", p) })))
	if _, _, err := blob.ReadOwner(t.Context(), nested.backend); err == nil {
		t.Error("a prefix with packs and no mark passes for free")
	}
}

func TestStoreRefusesAPrefixThatAnotherOwns(t *testing.T) {
	t.Parallel()
	r := newRig(t, false)
	r.start("owner", "--backend", r.backend("taken"), "--write-to", "cloud")
	other := r.start("other")
	other.MustStop()
	other.Refuses("belongs to another store", "--backend", r.backend("taken"))
	r.must(other.Start("--backend", r.backend("taken-not")))
}
