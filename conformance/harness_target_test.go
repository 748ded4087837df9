package conformance

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
)

const defaultRegion = "us-east-1"

// settings are what a client must know about an endpoint besides its URL.
type settings struct {
	credentials aws.Credentials
	region      string
	// domain and caFile may be empty.
	domain, caFile string
}

func localSettings(caFile string) settings {
	return settings{
		credentials: aws.Credentials{AccessKeyID: rand.Text()[:20], SecretAccessKey: (rand.Text() + rand.Text())[:40]},
		region:      defaultRegion,
		domain:      "s3.test",
		caFile:      caFile,
	}
}

func settingsFromEnvironment() settings {
	return settings{
		credentials: aws.Credentials{
			AccessKeyID:     os.Getenv("CONFORMANCE_ACCESS_KEY"),
			SecretAccessKey: os.Getenv("CONFORMANCE_SECRET_KEY"),
		},
		region: cmp.Or(os.Getenv("CONFORMANCE_REGION"), defaultRegion),
		domain: os.Getenv("CONFORMANCE_DOMAIN"),
		caFile: os.Getenv("CONFORMANCE_CA_FILE"),
	}
}

// target is an endpoint under test.
type target struct {
	settings
	url       *url.URL
	roots     *x509.CertPool
	transport *http.Transport
}

func newTarget(endpoint string, s settings) (*target, error) {
	u, err := url.Parse(endpoint)
	if err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return nil, fmt.Errorf("the endpoint %q is not an http or https URL", endpoint)
	}
	if !s.credentials.HasKeys() {
		return nil, errors.New("CONFORMANCE_ENDPOINT needs CONFORMANCE_ACCESS_KEY and CONFORMANCE_SECRET_KEY")
	}
	tg := &target{settings: s, url: u}
	if s.caFile != "" {
		certificates, err := os.ReadFile(s.caFile)
		if err != nil {
			return nil, err
		}
		if tg.roots = x509.NewCertPool(); !tg.roots.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("%s holds no PEM certificate", s.caFile)
		}
	}
	tg.transport = &http.Transport{
		DialContext:           func(ctx context.Context, _, _ string) (net.Conn, error) { return tg.dial(ctx) },
		TLSClientConfig:       tg.tlsConfig(),
		DisableCompression:    true,
		MaxIdleConnsPerHost:   64,
		ExpectContinueTimeout: patience,
		ResponseHeaderTimeout: patience,
	}
	return tg, nil
}

// dial always connects to the endpoint, whatever host a request names. Virtual
// hosts therefore need no DNS, and no request can go anywhere else.
func (tg *target) dial(ctx context.Context) (net.Conn, error) {
	address := net.JoinHostPort(tg.url.Hostname(), cmp.Or(tg.url.Port(), tg.url.Scheme))
	return new(net.Dialer).DialContext(ctx, "tcp", address)
}

func (tg *target) tlsConfig() *tls.Config {
	return &tls.Config{RootCAs: tg.roots, MinVersion: tls.VersionTLS12}
}

// client is one test's access to a target, through the SDK or by raw requests.
type client struct {
	*s3.Client
	*target
	http s3.HTTPClient
}

// newClient loads no configuration, so nothing in the environment changes what
// is sent. The checksum settings are those that a loaded one has by default.
func newClient(t *testing.T, tg *target) *client {
	httpClient := auditedTransport{t, tg.transport}
	return &client{target: tg, http: httpClient, Client: s3.New(s3.Options{
		BaseEndpoint:               new(tg.url.String()),
		Region:                     tg.region,
		Credentials:                credentials.StaticCredentialsProvider{Value: tg.credentials},
		HTTPClient:                 httpClient,
		Retryer:                    aws.NopRetryer{},
		UsePathStyle:               true,
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenSupported,
	})}
}

// auditedTransport follows no redirect, and fails its test for any reply that
// has no request id.
type auditedTransport struct {
	t         *testing.T
	transport http.RoundTripper
}

func (a auditedTransport) Do(req *http.Request) (*http.Response, error) {
	resp, err := a.transport.RoundTrip(req)
	if err == nil && resp.Header.Get(requestIDHeader) == "" {
		a.t.Errorf("%s %s: the %d reply has no request id", req.Method, req.URL, resp.StatusCode)
	}
	return resp, err
}
