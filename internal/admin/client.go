package admin

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
)

// Client calls the admin API. It is not safe for concurrent use.
type Client struct {
	// URL is the admin address, such as http://127.0.0.1:9001.
	URL         string
	Credentials aws.Credentials
	HTTP        *http.Client
	Now         func() time.Time
	// ProgressID, if set, is sent as ProgressHeader.
	ProgressID string
	// region is learnt from the server.
	region string
}

// Get makes a call that changes nothing. path is what follows /api/v1.
func Get[Out any](ctx context.Context, c *Client, path string, query url.Values) (out Out, err error) {
	if len(query) > 0 {
		path += "?" + query.Encode()
	}
	return send[Out](ctx, c, http.MethodGet, path, nil)
}

// Post makes a call with a JSON body.
func Post[Out, In any](ctx context.Context, c *Client, path string, in In) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	return send[Out](ctx, c, http.MethodPost, path, body)
}

func send[Out any](ctx context.Context, c *Client, method, path string, body []byte) (out Out, err error) {
	reply, err := c.roundTrip(ctx, method, path, body)
	if refused, ok := errors.AsType[*Error](err); ok && refused.Region != "" {
		c.region = refused.Region
		reply, err = c.roundTrip(ctx, method, path, body)
	}
	if err == nil {
		err = json.Unmarshal(reply, &out)
	}
	return out, err
}

func (c *Client) roundTrip(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(c.URL, "/")+apiRoot+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	digest := fmt.Sprintf("%x", sha256.Sum256(body))
	request.Header.Set("X-Amz-Content-Sha256", digest)
	if c.ProgressID != "" {
		request.Header.Set(ProgressHeader, c.ProgressID)
	}
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	if err := signer.SignHTTP(ctx, c.Credentials, request, digest, "s3", cmp.Or(c.region, "us-east-1"), c.Now()); err != nil {
		return nil, err
	}
	response, err := c.HTTP.Do(request)
	if err != nil {
		return nil, err
	}
	reply, err := io.ReadAll(response.Body)
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return nil, err
	}
	refused := &Error{Status: response.StatusCode}
	switch {
	case response.Header.Get("Content-Type") != "application/json":
		return nil, fmt.Errorf("%s answered %s, and is not a gateway's admin address", c.URL, response.Status)
	case response.StatusCode == http.StatusOK:
		return reply, nil
	case json.Unmarshal(reply, refused) != nil || refused.Message == "":
		refused.Message = c.URL + " answered " + response.Status
	}
	return nil, refused
}
