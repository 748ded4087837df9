package conformance

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	smithyendpoints "github.com/aws/smithy-go/endpoints"
	"github.com/aws/smithy-go/middleware"
)

// invoke calls an operation on the bucket and its key "k", with no more input
// than it takes to address the request.
func (b *bucket) invoke(t *testing.T, method reflect.Method) error {
	t.Helper()
	in := reflect.New(method.Type.In(2).Elem())
	for name, v := range map[string]string{
		"Bucket": b.name, "Key": "k", "Id": "id", "AnnotationName": "note",
		"RenameSource": "other", "RequestRoute": "route", "RequestToken": "token",
	} {
		if field := in.Elem().FieldByName(name); field.IsValid() {
			field.Set(reflect.ValueOf(&v))
		}
	}
	if field := in.Elem().FieldByName("AnnotationPayload"); field.IsValid() {
		field.Set(reflect.ValueOf(strings.NewReader("note")))
	}
	results := method.Func.Call([]reflect.Value{reflect.ValueOf(b.Client), reflect.ValueOf(t.Context()), in, reflect.ValueOf(sendAnyway)})
	err, _ := reflect.TypeAssert[error](results[1])
	return err
}

// sendAnyway makes the SDK send an incomplete input, to the endpoint as it was
// given and signed for S3 itself.
func sendAnyway(o *s3.Options) {
	o.EndpointResolverV2 = plainResolver{o.EndpointResolverV2}
	o.APIOptions = append(o.APIOptions, func(stack *middleware.Stack) error {
		const validation, hostPrefix = "OperationInputValidation", "EndpointHostPrefix"
		var validationErr, hostPrefixErr error
		if _, found := stack.Initialize.Get(validation); found {
			_, validationErr = stack.Initialize.Remove(validation)
		}
		if _, found := stack.Finalize.Get(hostPrefix); found {
			_, hostPrefixErr = stack.Finalize.Remove(hostPrefix)
		}
		return errors.Join(validationErr, hostPrefixErr)
	})
}

// plainResolver treats the operations of S3's sister services as S3's own.
type plainResolver struct{ s3.EndpointResolverV2 }

func (r plainResolver) ResolveEndpoint(ctx context.Context, p s3.EndpointParameters) (smithyendpoints.Endpoint, error) {
	p.UseObjectLambdaEndpoint, p.UseS3ExpressControlEndpoint = nil, nil
	return r.EndpointResolverV2.ResolveEndpoint(ctx, p)
}
