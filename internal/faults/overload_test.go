package faults

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/workload"
)

// stall opens a connection, sends some bytes and then no more. It ends with the test.
func (g *gateway) stall(sent ...[]byte) net.Conn {
	conn, err := net.Dial("tcp", g.Address)
	g.Must(err)
	var sending sync.WaitGroup
	sending.Go(func() { _, _ = (*net.Buffers)(&sent).WriteTo(conn) }) // The server may cut it off.
	g.t.Cleanup(func() { _ = conn.Close(); sending.Wait() })
	return conn
}

// head returns the start of a signed request for a key.
func (g *gateway) head(method, key string, length int) []byte {
	signer := s3.NewPresignClient(g.Client)
	link, err := signer.PresignGetObject(g.t.Context(), &s3.GetObjectInput{Bucket: new(bucket), Key: &key})
	if method == http.MethodPut {
		link, err = signer.PresignPutObject(g.t.Context(), &s3.PutObjectInput{Bucket: new(bucket), Key: &key})
	}
	g.Must(err)
	u, err := url.Parse(link.URL)
	g.Must(err)
	return fmt.Appendf(nil, "%s %s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n\r\n", method, u.RequestURI(), u.Host, length)
}

// overload has some connections stall in each way that there is, and as many uploads run.
// It returns how many of those were told to slow down.
func (g *gateway) overload(n int) int64 {
	content := enginetest.Noise(1, 1<<20)
	g.Must(g.put("huge", enginetest.Noise(2, 32<<20)))
	for i := range n {
		switch i % 4 {
		case 0:
			header := []byte("GET / HTTP/1.1\r\n")
			for line := range []int{1100, 4000}[i/4%2] {
				header = fmt.Appendf(header, "%x:\n", line)
			}
			g.stall(header, []byte("X-Long: "+strings.Repeat("x", 12000)))
		case 1:
			g.stall(g.head(http.MethodGet, "huge", 0))
		default:
			g.stall(g.head(http.MethodPut, "stalled", len(content)), content[1:])
		}
	}
	var uploads sync.WaitGroup
	var slowed atomic.Int64
	for i := range n {
		conn := g.stall(g.head(http.MethodPut, fmt.Sprint("upload-", i), len(content)), content)
		uploads.Go(func() {
			resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
			if err != nil {
				g.t.Errorf("upload %d: %v", i, err)
				return
			}
			if _ = resp.Body.Close(); resp.StatusCode == http.StatusServiceUnavailable {
				slowed.Add(1)
			} else if resp.StatusCode != http.StatusOK {
				g.t.Errorf("upload %d: %s", i, resp.Status)
			}
		})
	}
	// A healthy client never has to try again.
	for _, healthy := range [][]byte{[]byte("small"), content, large()} {
		g.Must(g.put("healthy", healthy))
		g.expect("healthy", healthy)
	}
	uploads.Wait()
	return slowed.Load()
}

func TestStalledClientsStarveNobody(t *testing.T) {
	g := newGateway(t, t.TempDir(), "--request-memory", "16MiB")
	g.overload(40)
	if log, _ := g.Operate("check"); !strings.Contains(log, "no problems") {
		t.Error(log)
	}
}

// BenchmarkOverload reports the peak memory with 1,000 uploads and 1,000 stalled connections.
func BenchmarkOverload(b *testing.B) {
	if runtime.GOOS != "linux" {
		b.Skip("only Linux tells a process's peak memory")
	}
	g := newGateway(b, b.TempDir())
	b.ReportMetric(float64(g.overload(1000)), "told-to-slow-down")
	peak, err := g.PeakMemory()
	g.Must(err)
	if b.ReportMetric(float64(peak>>20), "peak-MiB"); peak > 512<<20 {
		b.Errorf("the peak is %d MiB", peak>>20)
	}
}

func TestConnectionsBeyondTheLimitAreToldToSlowDown(t *testing.T) {
	g := newGateway(t, t.TempDir(), "--max-connections", "5")
	var held []net.Conn
	for range 5 {
		held = append(held, g.stall())
	}
	ask := func() int {
		resp, err := http.ReadResponse(bufio.NewReader(g.stall(g.head(http.MethodGet, "absent", 0))), nil)
		g.Must(err)
		g.Must(resp.Body.Close())
		return resp.StatusCode
	}
	if status := ask(); status != http.StatusServiceUnavailable {
		t.Errorf("the connection too many got %d", status)
	}
	for _, conn := range held {
		g.Must(conn.Close())
	}
	workload.Eventually(t, "connections are taken again", func() bool { return ask() == http.StatusNotFound })
}
