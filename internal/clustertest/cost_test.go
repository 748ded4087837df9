package clustertest

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/pgtest"
)

// cpuTime returns what a process and its children have used, on Linux.
func (r *rig) cpuTime(pid int) (used time.Duration) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 0 // A child has just ended, and counts in its parent.
	}
	_, rest, _ := strings.Cut(string(stat), ") ")
	for _, field := range strings.Fields(rest)[11:15] {
		ticks, err := strconv.Atoi(field)
		r.must(err)
		used += time.Duration(ticks) * 10 * time.Millisecond
	}
	all, _ := os.ReadDir("/proc")
	for _, entry := range all {
		other, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		if _, rest, _ := strings.Cut(string(other), ") "); len(rest) > 2 && strings.HasPrefix(rest[2:], fmt.Sprint(pid, " ")) {
			child, _ := strconv.Atoi(entry.Name())
			used += r.cpuTime(child)
		}
	}
	return used
}

// BenchmarkCost measures what docs/scaling.md reports. Background work is included.
func BenchmarkCost(b *testing.B) {
	const objects = 20000
	pg := pgtest.Start(b)
	r := newRig(b, true)
	index := pg.NewDatabase()
	database, store := pgtest.NewProxy(b, pg.Address), pgtest.NewProxy(b, strings.TrimPrefix(r.endpoint, "http://"))
	r.endpoint = "http://" + store.Address
	flags := r.sharing(strings.Replace(index, pg.Address, database.Address, 1))
	all := []*gateway{r.start("first", flags...)}
	all[0].NewVersionedBucket("bucket")
	content := enginetest.Noise(1, 4096)
	key := func(i int) *string { return new(fmt.Sprintf("photos/2026/album-%04d/image-%07d.jpg", i/100, i)) }

	measure := func(name string, clients, n int, op func(g *gateway, i int) error) {
		b.Run(name, func(b *testing.B) {
			read := func() (now [4]float64) {
				for _, g := range all {
					now[2] += float64(r.cpuTime(g.PID()).Microseconds())
				}
				now[0], now[1], now[3] = float64(database.RoundTrips.Load()), float64(store.RoundTrips.Load()), float64(r.cpuTime(pg.PID()).Microseconds())
				return now
			}
			before, began := read(), time.Now()
			var group errgroup.Group
			group.SetLimit(clients)
			for i := range n {
				group.Go(func() error { return op(all[i%len(all)], i) })
			}
			if err := group.Wait(); err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(float64(n)/time.Since(began).Seconds(), "ops/s")
			for i, after := range read() {
				b.ReportMetric((after-before[i])/float64(n), []string{"db-trips/op", "store-requests/op", "gateway-µs/op", "db-µs/op"}[i])
			}
		})
	}
	put := func(from int) func(*gateway, int) error {
		return func(g *gateway, i int) error { return g.Put("bucket", *key(from + i), content) }
	}
	measure("idle-second", 1, 5, func(*gateway, int) error { time.Sleep(time.Second); return nil })
	measure("put/64-clients", 64, objects, put(0))

	conn, err := pgx.Connect(b.Context(), index)
	r.must(err)
	var size int64
	r.must(conn.QueryRow(b.Context(), "SELECT pg_total_relation_size('gateway_entries')").Scan(&size))
	r.must(conn.Close(b.Context()))
	b.Run("size", func(b *testing.B) { b.ReportMetric(float64(size)/objects, "db-bytes/object") })

	measure("put/1-client", 1, 1000, put(objects))
	measure("get", 16, objects/2, func(g *gateway, i int) error { _, err := g.Get("bucket", *key(i * 7 % objects)); return err })
	measure("head", 16, objects/2, func(g *gateway, i int) error {
		_, err := g.HeadObject(b.Context(), &s3.HeadObjectInput{Bucket: new("bucket"), Key: key(i * 7 % objects)})
		return err
	})
	measure("list-1000", 4, 200, func(g *gateway, i int) error {
		_, err := g.ListObjectsV2(b.Context(), &s3.ListObjectsV2Input{Bucket: new("bucket"), StartAfter: key(i * 90)})
		return err
	})
	measure("delete/64-clients", 64, objects/2, func(g *gateway, i int) error {
		_, err := g.DeleteObject(b.Context(), &s3.DeleteObjectInput{Bucket: new("bucket"), Key: key(i)})
		return err
	})
	all = append(all, r.start("second", flags...), r.start("third", flags...))
	measure("put/64-clients-3-gateways", 64, objects, put(2*objects))

	alone := r.start("alone")
	alone.NewVersionedBucket("bucket")
	all = []*gateway{alone}
	measure("put/64-clients-pebble-and-disk", 64, 5*objects, put(0))
	b.Run("index-copy", func(b *testing.B) {
		to, began := pg.NewDatabase(), time.Now()
		alone.MustOperate("index", "copy", "--to", to)
		b.ReportMetric(5*objects/time.Since(began).Seconds(), "objects/s")
	})
}
