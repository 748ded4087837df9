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
	handle := func(ctx context.Context, in middleware.DeserializeInput, next middleware.DeserializeHandler) (middleware.DeserializeOutput, middleware.Metadata, error) {
		out, metadata, err := next.HandleDeserialize(ctx, in)
		if reply, ok := out.RawResponse.(*smithyhttp.Response); ok && err == nil && reply.StatusCode == http.StatusOK {
			err = fn(reply)
		}
		return out, metadata, err
	}
	return s3.WithAPIOptions(func(stack *middleware.Stack) error {
		return stack.Deserialize.Add(middleware.DeserializeMiddlewareFunc(name, handle), middleware.After)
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

// headerOf returns a reply's headers as they were sent.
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
