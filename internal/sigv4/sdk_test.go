package sigv4

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
)

// TestSDKUploads goes through net/http, which rearranges headers in its own
// way for each protocol.
func TestSDKUploads(t *testing.T) {
	// Above 2 MiB the SDK sends Expect: 100-continue.
	payload := strings.Repeat("0123456789", 300_000)
	for _, protocol := range []string{"plain", "TLS", "HTTP2"} {
		t.Run(protocol, func(t *testing.T) {
			v := NewVerifier(Config{Region: testRegion, Secrets: secretMap{testKey: testSecret}, Now: testTime})
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				result, err := verifyWith(v, r)
				if err != nil {
					t.Errorf("Verify: %#v", err)
					return
				}
				got, err := io.ReadAll(result.Body)
				if err != nil || string(got) != payload || result.Body.Size() != int64(len(payload)) {
					t.Errorf("read %d of %d bytes, %v", len(got), result.Body.Size(), err)
				}
				w.Header().Set("ETag", result.Body.Trailer("x-amz-checksum-crc32"))
			}))
			defer server.Close()
			if protocol == "plain" {
				server.Start()
			} else {
				server.EnableHTTP2 = protocol == "HTTP2"
				server.StartTLS()
			}

			client := s3.New(s3.Options{
				Region:                     testRegion,
				BaseEndpoint:               aws.String(server.URL),
				UsePathStyle:               true,
				HTTPClient:                 server.Client(),
				HTTPSignerV4:               frozenSigner{},
				Credentials:                credentials.NewStaticCredentialsProvider(testKey, testSecret, ""),
				RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported,
			})
			out, err := client.PutObject(t.Context(), &s3.PutObjectInput{
				Bucket:   aws.String("bucket"),
				Key:      aws.String("a//../é +%;?.txt"),
				Body:     strings.NewReader(payload),
				Metadata: map[string]string{"note": "two  spaces"},
			})
			if err != nil {
				t.Fatal(err)
			}
			if trailed := aws.ToString(out.ETag) != ""; trailed != (protocol != "plain") {
				t.Errorf("a trailer arrived: %t", trailed)
			}
		})
	}
}

// frozenSigner is the SDK's signer on the tests' clock.
type frozenSigner struct{}

func (frozenSigner) SignHTTP(ctx context.Context, c aws.Credentials, r *http.Request,
	hash, name, region string, _ time.Time, options ...func(*v4.SignerOptions),
) error {
	return sdkSigner().SignHTTP(ctx, c, r, hash, name, region, testTime(), options...)
}
