package conformance

import (
	"encoding/json"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestClientBoto3(t *testing.T) {
	python := findProgram(t, "boto3", "python3", "-c", "import boto3")
	script := jobScript(t, "boto3/job.py")
	eachTarget(t, func(t *testing.T, c *client) {
		testSDKJob(t, c, python.aimedAt(t, c.target).trusting(t, c.target, "AWS_CA_BUNDLE").withArgs(script))
	})
}

func TestClientJavaScript(t *testing.T) {
	testNodeJob(t, "the AWS SDK for JavaScript", "@aws-sdk/client-s3", "js/job.cjs")
}

func TestClientJavaScriptV2(t *testing.T) {
	testNodeJob(t, "the AWS SDK for JavaScript v2", "aws-sdk", "js/job-v2.cjs")
}

func TestClientMinioJS(t *testing.T) { testNodeJob(t, "minio-js", "minio", "js/job-minio.cjs") }

func testNodeJob(t *testing.T, name, module, job string) {
	packages := installedTool(t, name, "aws-sdk-js/node_modules")
	installedTool(t, name, "aws-sdk-js/node_modules/"+module)
	node := findProgram(t, name, "node", "--version")
	script := jobScript(t, job)
	eachTarget(t, func(t *testing.T, c *client) {
		testSDKJob(t, c, node.aimedAt(t, c.target).trusting(t, c.target, "NODE_EXTRA_CA_CERTS").
			withEnv("NODE_PATH="+packages).withArgs(script))
	})
}

func TestClientMinioGo(t *testing.T) {
	built := newProgram(t, installedTool(t, "minio-go", "minio-go"))
	eachTarget(t, func(t *testing.T, c *client) {
		testSDKJob(t, c, built.aimedAt(t, c.target).trusting(t, c.target, "SSL_CERT_FILE"))
	})
}

// jobScript looks at the file, so that Go's test cache notices when it changes.
func jobScript(t *testing.T, name string) string {
	t.Helper()
	path := absolutePath(t, filepath.Join("testdata", "clients", name))
	_, err := os.Stat(path)
	noError(t, err)
	return path
}

// sdkGrants is what a job prints.
type sdkGrants struct {
	Get, Put string
	Post     sdkForm
}

type sdkForm struct {
	URL    string
	Fields map[string]string
}

// testSDKJob runs the job that testdata/clients/README.md describes.
func testSDKJob(t *testing.T, c *client, job program) { testSDKJobWith(t, c, job, sampleTree()) }

func testSDKJobWith(t *testing.T, c *client, job program, files fileTree) {
	b, back := c.reserve(t, uniqueName()), t.TempDir()
	var grants sdkGrants
	noError(t, json.Unmarshal([]byte(job.run(t, b.url.String(), b.name, files.writeDir(t), back)), &grants))
	files.wantInBucket(t, b)
	files.wantInDir(t, back)

	t.Run("presigned GET", func(t *testing.T) {
		sameContent(t, b.followURL(t, http.MethodGet, grants.Get, "").wantStatus(t, http.StatusOK).body, files[plainFile])
	})
	t.Run("presigned PUT", func(t *testing.T) {
		b.followURL(t, http.MethodPut, grants.Put, "by URL").wantStatus(t, http.StatusOK)
		b.wantContent(t, "put.txt", "by URL")
		equal(t, "metadata", b.head(t, "put.txt").Metadata, map[string]string{"via": "url"})
	})
	t.Run("form", func(t *testing.T) {
		b.send(t, grants.Post.request(t, "by form")).wantStatus(t, http.StatusNoContent)
		b.send(t, grants.Post.request(t, noise(1025))).wantError(t, "EntityTooLarge")
		b.wantContent(t, "form.txt", "by form")
	})
}

// request is what a browser sends for the form.
func (f sdkForm) request(t *testing.T, content string) *http.Request {
	t.Helper()
	var body strings.Builder
	w := multipart.NewWriter(&body)
	for name, v := range f.Fields {
		noError(t, w.WriteField(name, v))
	}
	file, err := w.CreateFormFile("file", "chosen.txt")
	noError(t, err)
	_, err = io.WriteString(file, content)
	noError(t, err)
	noError(t, w.Close())
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, f.URL, strings.NewReader(body.String()))
	noError(t, err)
	req.Header.Set("Content-Type", w.FormDataContentType())
	return req
}
