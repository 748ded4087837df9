package s3source

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"strings"

	awsmiddleware "github.com/aws/aws-sdk-go-v2/aws/middleware"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// onSuccess shows fn a reply with status 200 before the SDK parses it.
func onSuccess(name string, fn func(*smithyhttp.Response) error) func(*s3.Options) {
	return onReply(name, func(reply *smithyhttp.Response) error {
		if reply.StatusCode != http.StatusOK {
			return nil
		}
		return fn(reply)
	})
}

// onReply shows fn any reply before the SDK parses it.
func onReply(name string, fn func(*smithyhttp.Response) error) func(*s3.Options) {
	handle := func(ctx context.Context, in middleware.DeserializeInput, next middleware.DeserializeHandler) (middleware.DeserializeOutput, middleware.Metadata, error) {
		out, metadata, err := next.HandleDeserialize(ctx, in)
		if reply, ok := out.RawResponse.(*smithyhttp.Response); ok && err == nil {
			err = fn(reply)
		}
		return out, metadata, err
	}
	return s3.WithAPIOptions(func(stack *middleware.Stack) error {
		return stack.Deserialize.Add(middleware.DeserializeMiddlewareFunc(name, handle), middleware.After)
	})
}

// unparsedRetainUntil is the header to which hideDates moves a retention's date.
const unparsedRetainUntil = "X-Gateway-Unparsed-Retain-Until-Date"

// hideDates keeps an object's dates from the SDK, which fails a whole reply for a spelling that
// it does not know. A version's time comes from the listing, so Last-Modified is not needed.
func hideDates() func(*s3.Options) {
	const retainUntil = "X-Amz-Object-Lock-Retain-Until-Date"
	return onReply("HideDates", func(reply *smithyhttp.Response) error {
		reply.Header.Set(unparsedRetainUntil, reply.Header.Get(retainUntil))
		reply.Header.Del(retainUntil)
		reply.Header.Del("Last-Modified")
		return nil
	})
}

// keepBody takes a reply's body for the caller, where the SDK's parser would lose something.
// The SDK gets an empty document, or the error that S3 may send with status 200, which it retries.
func keepBody(into *[]byte) func(*s3.Options) {
	return onSuccess("KeepBody", func(reply *smithyhttp.Response) (err error) {
		*into, err = io.ReadAll(io.LimitReader(reply.Body, maxDocument))
		err, reply.Body = errors.Join(err, reply.Body.Close()), emptyDocument()
		if rootOf(*into) == "Error" {
			reply.Body = io.NopCloser(bytes.NewReader(*into))
		}
		return err
	})
}

func rootOf(document []byte) string {
	for tokens := xml.NewDecoder(bytes.NewReader(document)); ; {
		token, err := tokens.RawToken()
		if start, ok := token.(xml.StartElement); ok || err != nil {
			return start.Name.Local
		}
	}
}

// dropContent empties a reply that has an ETag. That is the object itself, from a
// server that ignores a parameter it does not know, and must not be parsed.
func dropContent() func(*s3.Options) {
	return onSuccess("DropContent", func(reply *smithyhttp.Response) (err error) {
		if reply.Header.Get("ETag") != "" {
			err, reply.Body = reply.Body.Close(), emptyDocument()
		}
		return err
	})
}

func emptyDocument() io.ReadCloser { return io.NopCloser(strings.NewReader("<Empty/>")) }

// headerOf returns a reply's headers as they were sent, but for hideDates.
func headerOf(result middleware.Metadata) http.Header {
	if reply, ok := awsmiddleware.GetRawResponse(result).(*smithyhttp.Response); ok {
		return reply.Header
	}
	return nil
}

// errorHeader returns the headers of the reply that an error came with, if it did.
func errorHeader(err error) http.Header {
	if reply, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && reply.Response != nil && reply.Response.Response != nil {
		return reply.Response.Header
	}
	return nil
}
