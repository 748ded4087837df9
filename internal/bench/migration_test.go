package bench

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/admin"
	"s3gateway/internal/layout"
	"s3gateway/meta"
	"s3gateway/migration"
)

// migrate returns the seconds that a migration without a rate limit takes, from
// the call that plans and starts it.
func migrate(b *testing.B, client *admin.Client, format layout.Format, objects int) float64 {
	b.Helper()
	began := time.Now()
	status, err := admin.Post[migration.Status](b.Context(), client, "/migrations", migration.Request{Goal: migration.Goal{Format: format}, Rate: new(int64(0))})
	for tick := time.Tick(20 * time.Millisecond); err == nil && status.State == meta.MigrationRunning && status.LastError == ""; <-tick {
		status, err = admin.Get[migration.Status](b.Context(), client, "/migrations/"+status.ID.String(), nil)
	}
	if must(b, err); status.Migrated.Count != int64(objects) {
		b.Fatalf("the migration ended as %+v", status)
	}
	return time.Since(began).Seconds()
}

// copyAndSync returns the seconds that cp and sync take on some files.
func copyAndSync(b *testing.B, files []string) float64 {
	b.Helper()
	target := b.TempDir()
	must(b, exec.Command("sync").Run())
	began := time.Now()
	must(b, errors.Join(exec.Command("cp", append(slices.Clone(files), target)...).Run(), exec.Command("sync").Run()))
	took := time.Since(began).Seconds()
	must(b, errors.Join(os.RemoveAll(target), exec.Command("sync").Run()))
	return took
}

// BenchmarkMigrateLarge migrates 2 GiB in 64 MiB objects, and compares with
// the better of two copies of the plain content just before. Both read from the page cache.
func BenchmarkMigrateLarge(b *testing.B) {
	for name, content := range map[string]source{"noise": noise, "text": text} {
		b.Run(name, func(b *testing.B) {
			dir := fill(b, 32, 64*mib, content)
			plain, err := filepath.Glob(filepath.Join(dir, "packs", "*", "*.pack"))
			must(b, err)
			server, _ := startServer(b, "--data", dir)
			for _, to := range []layout.Format{2, 3} {
				baseline := min(copyAndSync(b, plain), copyAndSync(b, plain))
				b.ReportMetric(2048/baseline, fmt.Sprintf("cp-before-%d-MiB/s", to))
				b.ReportMetric(baseline/migrate(b, adminClient(server), to, 32), fmt.Sprintf("%dto%d-x-cp", to-1, to))
			}
		})
	}
}

// BenchmarkMigrateSmall migrates 4 KiB objects, and compares the server's peak
// memory on two sizes of store.
func BenchmarkMigrateSmall(b *testing.B) {
	var peaks []float64
	for _, objects := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(objects), func(b *testing.B) {
			server, _ := startServer(b, "--data", fill(b, objects, 4<<10, noise))
			b.ReportMetric(float64(objects)/migrate(b, adminClient(server), 2, objects), "1to2-objects/s")
			b.ReportMetric(float64(objects)/migrate(b, adminClient(server), 3, objects), "2to3-objects/s")
			peaks = append(peaks, peakMiB(b, server))
			b.ReportMetric(peaks[len(peaks)-1], "peak-MiB")
			b.ReportMetric(peaks[len(peaks)-1]/peaks[0], "x-first-peak")
		})
	}
}

// getRate returns the GETs a second that 32 connections get of the URLs.
func getRate(b *testing.B, client *http.Client, urls []string) float64 {
	b.Helper()
	const length = 2 * time.Second
	var count atomic.Int64
	end := time.Now().Add(length)
	inParallel(b, 32, func(int) error {
		for time.Now().Before(end) {
			reply, err := client.Get(urls[int(count.Add(1))%len(urls)])
			if err != nil {
				return err
			}
			n, err := io.Copy(io.Discard, reply.Body)
			if err := errors.Join(err, reply.Body.Close()); err != nil || n != 4<<10 {
				return errors.Join(fmt.Errorf("%s, %d bytes", reply.Status, n), err)
			}
		}
		return nil
	})
	return float64(count.Load()) / length.Seconds()
}

// BenchmarkGetDuringMigration compares 4 KiB GETs while a migration runs at the
// default rate and while it is paused, in turns, and gives the median.
func BenchmarkGetDuringMigration(b *testing.B) {
	for name, store := range map[string]struct {
		objects int
		size    int64
	}{"small": {50_000, 4 << 10}, "large": {128, 8 * mib}} {
		b.Run(name, func(b *testing.B) {
			server, client := startServer(b, "--data", fill(b, store.objects, store.size, text))
			urls := make([]string, 2000)
			inParallel(b, len(urls), func(i int) error {
				key := fmt.Sprint("hot-", i)
				body := io.LimitReader(noise(i), 4<<10)
				_, putErr := client.PutObject(b.Context(), &s3.PutObjectInput{Bucket: new(bucketName), Key: &key, Body: body, ContentLength: new(int64(4 << 10))}, unsignedPayload)
				signed, err := s3.NewPresignClient(client).PresignGetObject(b.Context(), &s3.GetObjectInput{Bucket: new(bucketName), Key: &key})
				if err == nil {
					urls[i] = signed.URL
				}
				return errors.Join(putErr, err)
			})
			steer := func(path string, body map[string]int, want meta.MigrationState) {
				status, err := admin.Post[migration.Status](b.Context(), adminClient(server), path, body)
				if must(b, err); status.State != want {
					b.Fatalf("the migration is %s", status.State)
				}
			}
			steer("/migrations", map[string]int{"to_format": 3}, meta.MigrationRunning)
			plain := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 32}}
			var ratios []float64
			for range 5 {
				during := getRate(b, plain, urls)
				steer("/migrations/1/pause", nil, meta.MigrationPaused)
				ratios = append(ratios, during/getRate(b, plain, urls))
				steer("/migrations/1/resume", nil, meta.MigrationRunning)
			}
			b.ReportMetric(median(ratios), "x-paused")
		})
	}
}
