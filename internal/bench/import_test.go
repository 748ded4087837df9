package bench

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/proctest"
	"s3gateway/internal/usage"
	"s3gateway/meta"
	"s3gateway/migration"
)

// scaled shrinks a number of objects under -short, which only shows that a benchmark runs.
func scaled(objects int) int {
	if testing.Short() {
		return max(1, objects/1000)
	}
	return objects
}

// importFrom returns the seconds that an import with the default options takes.
func importFrom(b *testing.B, source, target *proctest.Server, versions int) float64 {
	b.Helper()
	req := migration.ImportRequest{Source: meta.ImportSource{Endpoint: source.S3URL, Bucket: bucketName}, Bucket: bucketName}
	req.Credentials = migration.SourceCredentials{AccessKey: proctest.AccessKey, SecretKey: proctest.SecretKey}
	client, began := adminClient(target), time.Now()
	status, err := admin.Post[migration.ImportStatus](b.Context(), client, "/imports", req)
	for tick := time.Tick(20 * time.Millisecond); err == nil && status.State == meta.ImportRunning && status.Error == ""; <-tick {
		status, err = admin.Get[migration.ImportStatus](b.Context(), client, "/imports/"+status.ID.String(), nil)
	}
	if must(b, err); status.State != meta.ImportCompleted || status.Versions.Count != int64(versions) || status.Unverified > 0 {
		b.Fatalf("the import ended as %+v", status)
	}
	return time.Since(began).Seconds()
}

// rcloneFrom returns the seconds that `rclone copy` takes.
func rcloneFrom(b *testing.B, source, target *proctest.Server, objects int, flags ...string) float64 {
	b.Helper()
	cmd := exec.CommandContext(b.Context(), "rclone", append([]string{"copy", "source:" + bucketName, "target:" + bucketName, "--config", os.DevNull}, flags...)...)
	cmd.Env = []string{"AWS_EC2_METADATA_DISABLED=true", "HOME=" + b.TempDir()}
	for name, server := range map[string]*proctest.Server{"SOURCE": source, "TARGET": target} {
		for _, setting := range []string{"TYPE=s3", "PROVIDER=Other", "ENDPOINT=" + server.S3URL, "ACCESS_KEY_ID=" + proctest.AccessKey, "SECRET_ACCESS_KEY=" + proctest.SecretKey} {
			cmd.Env = append(cmd.Env, "RCLONE_CONFIG_"+name+"_"+setting)
		}
	}
	began := time.Now()
	if out, err := cmd.CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	took := time.Since(began).Seconds()
	report, err := admin.Get[usage.Report](b.Context(), adminClient(target), "/usage", nil)
	if must(b, err); report.CurrentVersions != int64(objects) {
		b.Fatalf("rclone copied %d objects of %d", report.CurrentVersions, objects)
	}
	return took
}

// intoNewStore runs a copy into an empty server, and then frees its disk.
func intoNewStore(b *testing.B, run func(*proctest.Server) float64) float64 {
	b.Helper()
	dir := b.TempDir()
	target, _ := startServer(b, "--data", dir)
	must(b, exec.Command("sync").Run())
	result := run(target)
	target.Kill()
	must(b, os.RemoveAll(dir))
	return result
}

// BenchmarkImportAgainstRclone copies between two gateways, three times in turns, and
// gives the medians. rclone runs with its defaults, and with the import's concurrency.
func BenchmarkImportAgainstRclone(b *testing.B) {
	if _, err := exec.LookPath("rclone"); err != nil {
		b.Skip("rclone is not installed")
	}
	for name, c := range map[string]struct {
		objects   int
		size      int64
		transfers string
	}{"small": {scaled(5_000), 4 << 10, "64"}, "large": {scaled(12), 64 * mib, "4"}} {
		b.Run(name, func(b *testing.B) {
			source, _ := startServer(b, "--data", fill(b, c.objects, c.size, noise))
			var imports, plain, tuned []float64
			for range scaled(3) {
				imports = append(imports, intoNewStore(b, func(target *proctest.Server) float64 { return importFrom(b, source, target, c.objects) }))
				plain = append(plain, intoNewStore(b, func(target *proctest.Server) float64 { return rcloneFrom(b, source, target, c.objects) }))
				tuned = append(tuned, intoNewStore(b, func(target *proctest.Server) float64 {
					return rcloneFrom(b, source, target, c.objects, "--transfers", c.transfers, "--use-server-modtime", "--s3-no-head")
				}))
			}
			b.ReportMetric(float64(c.objects)/median(imports), "objects/s")
			b.ReportMetric(float64(c.objects)*float64(c.size)/mib/median(imports), "MiB/s")
			b.ReportMetric(median(plain)/median(imports), "x-rclone")
			b.ReportMetric(median(tuned)/median(imports), "x-tuned-rclone")
		})
	}
}

// BenchmarkImportMemory compares the importing server's peak memory at two numbers of keys.
func BenchmarkImportMemory(b *testing.B) {
	var peaks []float64
	for _, objects := range []int{scaled(100_000), scaled(400_000)} {
		b.Run(fmt.Sprint(objects), func(b *testing.B) {
			source, _ := startServer(b, "--data", fill(b, objects, 1<<10, noise))
			target, _ := startServer(b, "--data", b.TempDir())
			b.ReportMetric(float64(objects)/importFrom(b, source, target, objects), "objects/s")
			peaks = append(peaks, peakMiB(b, target))
			b.ReportMetric(peaks[len(peaks)-1], "peak-MiB")
			b.ReportMetric(peaks[len(peaks)-1]/peaks[0], "x-first-peak")
		})
	}
}

// BenchmarkImportDeepKey imports one key with 100,000 versions.
func BenchmarkImportDeepKey(b *testing.B) {
	dir, versions := b.TempDir(), scaled(100_000)
	e := openEngine(b, dir, layout.Plain)
	bucket, err := e.CreateBucket(b.Context(), bucketName, "root", engine.BucketOptions{})
	must(b, err)
	inParallel(b, versions, func(i int) error {
		_, err := e.Put(b.Context(), engine.Destination{Bucket: bucket, Key: "deep", Owner: "root"}, meta.Attributes{}, engine.Payload{Body: io.LimitReader(noise(i), 100), Size: 100})
		return err
	})
	must(b, e.Close())
	source, _ := startServer(b, "--data", dir)
	target, _ := startServer(b, "--data", b.TempDir())
	b.ReportMetric(float64(versions)/importFrom(b, source, target, versions), "versions/s")
	b.ReportMetric(peakMiB(b, target), "peak-MiB")
}
