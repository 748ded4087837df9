// Package s3source reads a bucket on another S3 server, for an import. It sends
// nothing but GET and HEAD, retries what may pass, and sorts all other errors by
// what an import should do about them.
package s3source

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awsmiddleware "github.com/aws/aws-sdk-go-v2/aws/middleware"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"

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
		Proxy: http.ProxyFromEnvironment, DialContext: dial, DisableCompression: true,
		MaxIdleConnsPerHost: 1024, IdleConnTimeout: patience / 2,
	}}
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
				return aws.BoolTernary(s.judge(err).Passing())
			})}
		}),
	})
	return s
}

// Close closes the idle connections.
func (s *Source) Close() { s.transport.CloseIdleConnections() }

func (s *Source) delay(attempt int) time.Duration {
	return rand.N(s.config.RetryDelay << (min(max(attempt, 1), attempts) - 1))
}

func dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: patience / 4}).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return watchedConn{conn}, nil
}

// watchedConn fails when the other end keeps silent, however long a download takes.
type watchedConn struct{ net.Conn }

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(patience)) // It fails only where Read will.
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(patience)) // It fails only where Write will.
	return c.Conn.Write(p)
}

// keepBody takes a successful reply's body for the caller, where the SDK's parser
// would lose something. The SDK gets an empty document.
func keepBody(into *[]byte) func(*s3.Options) {
	take := func(ctx context.Context, in middleware.DeserializeInput, next middleware.DeserializeHandler) (middleware.DeserializeOutput, middleware.Metadata, error) {
		out, metadata, err := next.HandleDeserialize(ctx, in)
		if reply, ok := out.RawResponse.(*smithyhttp.Response); ok && err == nil && reply.StatusCode == http.StatusOK {
			*into, err = io.ReadAll(io.LimitReader(reply.Body, maxDocument))
			err, reply.Body = errors.Join(err, reply.Body.Close()), emptyDocument()
		}
		return out, metadata, err
	}
	return s3.WithAPIOptions(func(stack *middleware.Stack) error {
		return stack.Deserialize.Add(middleware.DeserializeMiddlewareFunc("KeepBody", take), middleware.After)
	})
}

func emptyDocument() io.ReadCloser { return io.NopCloser(strings.NewReader("<Empty/>")) }

// headerOf returns a reply's headers as they were sent.
func headerOf(result middleware.Metadata) http.Header {
	if reply, ok := awsmiddleware.GetRawResponse(result).(*smithyhttp.Response); ok {
		return reply.Header
	}
	return nil
}
