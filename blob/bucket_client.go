package blob

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"s3gateway/internal/stall"
)

const (
	// S3's performance guide advises trying again after a few seconds of silence, as
	// a new connection is likely to take a better path.
	defaultTimeout = 5 * time.Second
	// maxBackoff is far below the SDK's, since a client is waiting and will retry too.
	maxBackoff      = 500 * time.Millisecond
	idleConnections = 128
)

var (
	errBeyondEnd = errors.New("the range is beyond the object's end")
	errNoRanges  = errors.New("the server does not answer range requests as S3 does")
)

func newClient(opts S3Options) *s3.Client {
	timeout := cmp.Or(opts.Timeout, defaultTimeout)
	// The configuration's own client has any certificate bundle.
	base, ok := opts.Config.HTTPClient.(*awshttp.BuildableClient)
	if !ok {
		base = awshttp.NewBuildableClient()
	}
	return s3.NewFromConfig(opts.Config, func(o *s3.Options) {
		o.HTTPClient = base.WithReadTimeout(0).WithTransportOptions(func(t *http.Transport) {
			t.MaxIdleConns, t.MaxIdleConnsPerHost, t.IdleConnTimeout = idleConnections, idleConnections, timeout*4/5
			stall.Guard(t, timeout, timeout)
		})
		// Standard mode repeats throttled and failed requests, twice, with jitter.
		o.Retryer = retry.NewStandard(func(r *retry.StandardOptions) { r.MaxBackoff = maxBackoff })
		// Uploads carry Content-MD5, which every server checks. Chunks check themselves.
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
		o.ContinueHeaderThresholdBytes = -1
		if opts.Endpoint != "" {
			o.BaseEndpoint = &opts.Endpoint
		}
		o.UsePathStyle = o.BaseEndpoint != nil && !opts.VirtualHost
	})
}

// breaker lets one request at a time wait for a server that has stopped answering, and
// fails the others at once.
type breaker struct{ silent, probing atomic.Bool }

// call makes a request. A missing key, version or upload gives fs.ErrNotExist. Any other failure
// is ErrUnavailable, since none of them says that stored bytes are wrong.
func call[In, Out any](ctx context.Context, b *bucket, op func(context.Context, *In, ...func(*s3.Options)) (*Out, error), in *In) (*Out, error) {
	if b.breaker.silent.Load() {
		if !b.breaker.probing.CompareAndSwap(false, true) {
			return nil, b.unavailable(errors.New("it has stopped answering"))
		}
		defer b.breaker.probing.Store(false)
	}
	out, err := op(ctx, in)
	if err != nil && ctx.Err() != nil {
		return nil, ctx.Err()
	}
	slow, ok := errors.AsType[net.Error](err)
	b.breaker.silent.Store(ok && slow.Timeout())

	var code string
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		code = refusal.ErrorCode()
	}
	switch {
	case err == nil:
		return out, nil
	case code == "NoSuchKey" || code == "NoSuchVersion" || code == "NoSuchUpload":
		return nil, fs.ErrNotExist
	case statusOf(err) == http.StatusRequestedRangeNotSatisfiable:
		return nil, errBeyondEnd
	}
	return nil, b.unavailable(err)
}

// outage has only the text of its cause, or a broken connection could pass for a pack
// that is cut short.
type outage struct {
	text   string
	status int
}

func (o *outage) Error() string { return o.text }
func (o *outage) Unwrap() error { return ErrUnavailable }

func (b *bucket) unavailable(cause error) error {
	return &outage{fmt.Sprintf("%v: s3://%s/%s: %v", ErrUnavailable, b.name, b.prefix, cause), statusOf(cause)}
}

// statusOf returns the HTTP status that an error came with, or zero.
func statusOf(err error) int {
	if o, ok := errors.AsType[*outage](err); ok {
		return o.status
	}
	if reply, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && reply.Response != nil && reply.Response.Response != nil {
		return reply.HTTPStatusCode()
	}
	return 0
}
