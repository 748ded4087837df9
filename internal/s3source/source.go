// Package s3source reads a bucket on another S3 server, for an import. It sends
// nothing but GET and HEAD, retries what may pass, and sorts all other errors by
// what an import should do about them.
package s3source

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/stall"
	"s3gateway/meta"
)

const (
	// attempts is how often a request is made before its error is the caller's.
	attempts          = 6
	defaultRetryDelay = 50 * time.Millisecond
	// patience is how long a source may keep silent.
	patience = time.Minute
	// maxDocument is room for a page of the longest keys and ids, escaped.
	maxDocument   = 32 << 20
	defaultRegion = "us-east-1"
)

// Config describes a source.
type Config struct {
	meta.ImportSource
	Credentials Credentials
	// CurrentOnly and Locks are as Inspect found them.
	CurrentOnly, Locks bool
	// RetryDelay is the longest wait before a first retry, and doubles with each.
	RetryDelay time.Duration
}

// Source is a bucket on another server. It is safe for concurrent use.
type Source struct {
	config    Config
	client    *s3.Client
	transport *http.Transport

	// countsTags says that the source is known to count an object's tags in its
	// reply, and missedTags that it has once failed to. Neither is ever cleared.
	countsTags, missedTags atomic.Bool
	// refusesNull says that a null version was last served without its id.
	refusesNull atomic.Bool
}

// CheckEndpoint refuses what is not a server's URL. It never repeats the text, which
// may hold a password.
func CheckEndpoint(endpoint string) error {
	switch u, err := url.Parse(endpoint); {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" || strings.ContainsAny(endpoint, "?#"):
		return errors.New("the endpoint is not a URL such as https://minio.example:9000")
	case u.User != nil:
		return errors.New("the endpoint cannot hold credentials")
	}
	return nil
}

// Open returns a Source, which the caller must close. It takes nothing from the
// server's own AWS settings, and sends nothing yet.
func Open(config Config) *Source {
	config.RetryDelay = cmp.Or(config.RetryDelay, defaultRetryDelay)
	s := &Source{config: config, transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment, DisableCompression: true,
		MaxIdleConnsPerHost: 1024, IdleConnTimeout: patience / 2,
	}}
	stall.Guard(s.transport, patience/4, patience)
	c := config.Credentials
	s.client = s3.New(s3.Options{
		BaseEndpoint: &config.Endpoint, Region: cmp.Or(config.Region, defaultRegion), UsePathStyle: true,
		Credentials: credentials.NewStaticCredentialsProvider(c.AccessKey, c.SecretKey, c.SessionToken),
		// A redirect would take a signed request to a host that nobody named.
		HTTPClient: &http.Client{Transport: s.transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
		// The SDK cannot verify composite checksums or a download that was resumed.
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenRequired,
		Retryer: retry.NewStandard(func(o *retry.StandardOptions) {
			o.MaxAttempts, o.RateLimiter = attempts, ratelimit.None
			o.Backoff = retry.BackoffDelayerFunc(func(attempt int, _ error) (time.Duration, error) { return s.delay(attempt), nil })
			o.Retryables = []retry.IsErrorRetryable{retry.NoRetryCanceledError{}, retry.IsErrorRetryableFunc(func(err error) aws.Ternary {
				return aws.BoolTernary(s.judge(err).passing())
			})}
		}),
	}, hideDates())
	return s
}

// Close closes the idle connections.
func (s *Source) Close() { s.transport.CloseIdleConnections() }

func (s *Source) delay(attempt int) time.Duration {
	return rand.N(s.config.RetryDelay << (min(max(attempt, 1), attempts) - 1))
}
