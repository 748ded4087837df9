package bench

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"golang.org/x/sync/errgroup"

	"s3gateway/internal/proctest"
)

// endpoint is an S3 server under load. The client shares its processors, so requests are
// signed and written out before the clock starts.
type endpoint struct {
	name   string
	url    *url.URL
	keys   aws.Credentials
	signer *v4.Signer
	// trust is for an https URL.
	trust *tls.Config
}

func endpointOf(b *testing.B, name, address string) endpoint {
	parsed, err := url.Parse(address)
	must(b, err)
	if ip := net.ParseIP(parsed.Hostname()); !ip.IsLoopback() || parsed.Port() == "" {
		b.Fatalf("%s: %q is not like http://127.0.0.1:9000", name, address)
	}
	return endpoint{
		name: name, url: parsed, signer: v4.NewSigner(),
		keys: aws.Credentials{AccessKeyID: proctest.AccessKey, SecretAccessKey: proctest.SecretKey},
	}
}

// payload is a request's body, and what the signature says of it.
type payload struct {
	bytes []byte
	hash  string
}

func unsigned(content []byte) payload { return payload{content, "UNSIGNED-PAYLOAD"} }

func signed(content []byte) payload {
	sum := sha256.Sum256(content)
	return payload{content, hex.EncodeToString(sum[:])}
}

// exchange is a request as it goes on the wire, and the test of its reply.
type exchange struct {
	head, body []byte
	accepts    func(reply []byte) bool
}

func (e endpoint) exchange(b *testing.B, method, target string, p payload, accepts func([]byte) bool) exchange {
	r, err := http.NewRequestWithContext(b.Context(), method, e.url.String()+target, nil)
	must(b, err)
	r.Header.Set("X-Amz-Content-Sha256", p.hash)
	must(b, e.signer.SignHTTP(b.Context(), e.keys, r, p.hash, "s3", "us-east-1", time.Now()))
	r.Header.Set("Host", r.Host)
	r.Header.Set("Content-Length", strconv.Itoa(len(p.bytes)))
	head := bytes.NewBufferString(method + " " + r.URL.RequestURI() + " HTTP/1.1\r\n")
	must(b, r.Header.Write(head))
	return exchange{append(head.Bytes(), "\r\n"...), p.bytes, accepts}
}

func anyReply([]byte) bool { return true }

func exactly(content []byte) func([]byte) bool {
	return func(reply []byte) bool { return bytes.Equal(reply, content) }
}

func listsKeys(n int) func([]byte) bool {
	return func(reply []byte) bool { return bytes.Count(reply, []byte("<Key>")) == n }
}

// speed is the outcome of one round.
type speed struct {
	perSecond float64
	p99       time.Duration
}

// run makes the exchanges, on several connections.
func (e endpoint) run(b *testing.B, connections int, exchanges []exchange) speed {
	b.Helper()
	var group errgroup.Group
	var taken atomic.Int64
	took, began := make([]time.Duration, len(exchanges)), time.Now()
	for range connections {
		group.Go(func() error {
			conn, err := net.Dial("tcp", e.url.Host)
			if err != nil {
				return err
			}
			if e.trust != nil {
				conn = tls.Client(conn, e.trust)
			}
			replies, reply := bufio.NewReader(conn), new(bytes.Buffer)
			err = conn.SetDeadline(began.Add(10 * time.Minute))
			for i := taken.Add(1) - 1; err == nil && i < int64(len(exchanges)); i = taken.Add(1) - 1 {
				sent := time.Now()
				err = exchanges[i].perform(conn, replies, reply)
				took[i] = time.Since(sent)
			}
			return errors.Join(err, conn.Close())
		})
	}
	must(b, group.Wait())
	seconds := time.Since(began).Seconds()
	slices.Sort(took)
	return speed{float64(len(exchanges)) / seconds, took[len(took)*99/100]}
}

func (x exchange) perform(conn io.Writer, replies *bufio.Reader, body *bytes.Buffer) error {
	if _, err := (&net.Buffers{x.head, x.body}).WriteTo(conn); err != nil {
		return err
	}
	reply, err := http.ReadResponse(replies, nil)
	if err != nil {
		return err
	}
	body.Reset()
	if _, err := body.ReadFrom(reply.Body); err != nil {
		return err
	}
	if reply.StatusCode/100 != 2 || !x.accepts(body.Bytes()) {
		line, _, _ := bytes.Cut(x.head, []byte("\r"))
		return fmt.Errorf("%s got %s: %.200q", line, reply.Status, body)
	}
	return reply.Body.Close()
}

// contender makes the exchanges of one round for one endpoint.
type contender struct {
	endpoint
	round func(n int) []exchange
}

// race runs the contenders in turn, several times over, so that a noisy machine is fair to
// all. It reports the first one's medians, and for each other one its rate over the first's.
func race(b *testing.B, connections int, contenders ...contender) {
	const rounds = 5
	rates, tails := make([][]float64, len(contenders)), make([][]float64, len(contenders))
	for n := range rounds {
		for i, c := range contenders {
			got := c.run(b, connections, c.round(n))
			rates[i], tails[i] = append(rates[i], got.perSecond), append(tails[i], got.p99.Seconds()*1000)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(rates[0]), "requests/s")
	b.ReportMetric(median(tails[0]), "p99-ms")
	for i, c := range contenders[1:] {
		b.ReportMetric(median(rates[i+1])/median(rates[0]), "x-"+c.name)
	}
}

func repeat(n int, each func(i int) exchange) []exchange {
	all := make([]exchange, n)
	for i := range all {
		all[i] = each(i)
	}
	return all
}
