package bench

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/proctest"
)

// shape is a size of object, and how many of them a round moves on how many connections.
type shape struct {
	name                     string
	size, count, connections int
}

func shapes() []shape {
	return []shape{{"4k", 4 << 10, 10_000, 32}, {"128k", 128 << 10, 2_000, 16}, {"16m", 16 * mib, 16, 4}}
}

// subject is a server, and the way in which objects are sent to it.
type subject struct {
	endpoint
	content source
	wrap    func([]byte) payload
}

func (e endpoint) newBucket(b *testing.B) (path string) {
	path = "/bench-" + strings.ToLower(rand.Text()[:8])
	e.run(b, 1, []exchange{
		e.exchange(b, http.MethodPut, path, signed(nil), anyReply),
		e.exchange(b, http.MethodPut, path+"?versioning", signed([]byte(
			`<VersioningConfiguration xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Status>Enabled</Status></VersioningConfiguration>`)), anyReply),
	})
	return path
}

func take(b *testing.B, content source, size int) []byte {
	taken := make([]byte, size)
	_, err := io.ReadFull(content(size), taken)
	must(b, err)
	return taken
}

// load writes and reads objects of each shape, in versioned buckets.
func load(b *testing.B, subjects []subject) {
	for _, shape := range shapes() {
		var writers, readers []contender
		for _, s := range subjects {
			bucket, body := s.newBucket(b), s.wrap(take(b, s.content, shape.size))
			puts := func(round int) []exchange {
				return repeat(shape.count, func(i int) exchange {
					return s.exchange(b, http.MethodPut, fmt.Sprint(bucket, "/", keyName(round*shape.count+i)), body, anyReply)
				})
			}
			writers = append(writers, contender{s.endpoint, func(round int) []exchange { return puts(round + 1) }})
			readers = append(readers, contender{s.endpoint, func(round int) []exchange {
				if round == 0 {
					s.run(b, shape.connections, puts(0))
				}
				return repeat(2*shape.count, func(i int) exchange {
					return s.exchange(b, http.MethodGet, fmt.Sprint(bucket, "/", keyName(scatter(i, shape.count))), unsigned(nil), exactly(body.bytes))
				})
			}})
		}
		b.Run("put-"+shape.name, func(b *testing.B) { race(b, shape.connections, writers...) })
		b.Run("get-"+shape.name, func(b *testing.B) { race(b, shape.connections, readers...) })
	}
}

// scatter maps a count onto the numbers below n, so that neighbours are far apart.
func scatter(i, n int) int { return i * 104_729 % n }

func gatewaySubject(b *testing.B, name string, flags ...string) subject {
	server, _ := startServer(b, append(flags, "--data", b.TempDir())...)
	return subject{endpointOf(b, name, server.S3URL), noise, unsigned}
}

// BenchmarkLoad sets a new gateway against the servers in BENCH_ENDPOINTS, which is like
// "a=http://127.0.0.1:9100,b=http://127.0.0.1:9200". They need the key in the usual AWS
// variables, and keep the buckets.
func BenchmarkLoad(b *testing.B) {
	subjects := []subject{gatewaySubject(b, "gateway")}
	for _, entry := range strings.FieldsFunc(os.Getenv("BENCH_ENDPOINTS"), func(r rune) bool { return r == ',' }) {
		name, address, _ := strings.Cut(entry, "=")
		other := endpointOf(b, name, address)
		other.keys.AccessKeyID, other.keys.SecretAccessKey = os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY")
		subjects = append(subjects, subject{other, noise, unsigned})
	}
	load(b, subjects)

	var listers []contender
	for _, s := range subjects {
		bucket := s.newBucket(b)
		listers = append(listers, contender{s.endpoint, func(round int) []exchange {
			if round == 0 {
				s.run(b, 16, repeat(10_000, func(i int) exchange {
					return s.exchange(b, http.MethodPut, fmt.Sprint(bucket, "/", keyName(i)), unsigned([]byte("x")), anyReply)
				}))
			}
			return repeat(100, func(int) exchange {
				return s.exchange(b, http.MethodGet, bucket+"?list-type=2", unsigned(nil), listsKeys(1000))
			})
		}})
	}
	b.Run("list", func(b *testing.B) { race(b, 2, listers...) })
}

// BenchmarkSettings sets the defaults against what costs more.
func BenchmarkSettings(b *testing.B) {
	plain := gatewaySubject(b, "default")
	compressible, signing := plain, plain
	compressible.name, compressible.content = "text", text
	signing.name, signing.wrap = "signed", signed

	flags, trust := certificate(b)
	secure := gatewaySubject(b, "tls", flags...)
	secure.trust = trust
	load(b, []subject{plain, gatewaySubject(b, "format3", "--format", "3"), compressible, signing, secure})
}

// certificate borrows that of net/http's test server.
func certificate(b *testing.B) (flags []string, trust *tls.Config) {
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	must(b, err)
	path := filepath.Join(b.TempDir(), "both.pem")
	must(b, os.WriteFile(path, append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), 0o600))
	trust = &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "127.0.0.1", MinVersion: tls.VersionTLS12}
	trust.RootCAs.AddCert(lender.Certificate())
	return []string{"--tls-cert", path, "--tls-key", path}, trust
}

// BenchmarkAWSCopy moves a file of 1 GiB up and down with the aws cli.
func BenchmarkAWSCopy(b *testing.B) {
	cli, err := exec.LookPath("aws")
	if err != nil {
		b.Skip("it needs the aws cli")
	}
	const size = 1024 * mib
	s, dir := gatewaySubject(b, "gateway"), b.TempDir()
	file, object := filepath.Join(dir, "file"), "s3:/"+s.newBucket(b)+"/file"
	must(b, os.WriteFile(file, take(b, noise, size), 0o600))
	rate := func(from, to string) float64 {
		cmd := exec.CommandContext(b.Context(), cli, "s3", "cp", "--quiet", "--endpoint-url", s.url.String(), from, to)
		cmd.Env = []string{
			"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "AWS_EC2_METADATA_DISABLED=true", "AWS_DEFAULT_REGION=us-east-1",
			"AWS_ACCESS_KEY_ID=" + proctest.AccessKey, "AWS_SECRET_ACCESS_KEY=" + proctest.SecretKey,
		}
		began := time.Now()
		must(b, cmd.Run())
		return size / mib / time.Since(began).Seconds()
	}
	var up, down []float64
	for range 3 {
		up, down = append(up, rate(file, object)), append(down, rate(object, file+".back"))
	}
	b.ReportMetric(median(up), "up-MiB/s")
	b.ReportMetric(median(down), "down-MiB/s")
}
