package bench

import (
	"bytes"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/proctest"
	"s3gateway/meta"
)

const (
	scaleSize   = 1 << 10
	scaleBucket = "/" + bucketName
	// smallStore is as few objects as make full pages.
	smallStore = 2_000
)

// stocked is a running server whose store was filled before it started.
type stocked struct {
	endpoint
	server       *proctest.Server
	program, dir string
	// versions has the id of each object, and key its key.
	versions []meta.VersionID
	key      func(int) meta.Key
}

func stock(b *testing.B, program, name string, objects int, key func(int) meta.Key) *stocked {
	s := &stocked{program: program, dir: b.TempDir(), versions: make([]meta.VersionID, objects), key: key}
	e, content := openEngine(b, s.dir, layout.Compressed), take(b, noise, scaleSize)
	bucket, err := e.CreateBucket(b.Context(), bucketName, "root", engine.BucketOptions{})
	must(b, err)
	inParallel(b, objects, func(i int) error {
		v, err := e.Put(b.Context(), engine.Destination{Bucket: bucket, Key: key(i), Owner: "root"}, meta.Attributes{},
			engine.Payload{Body: bytes.NewReader(content), Size: scaleSize})
		s.versions[i] = v.ID()
		return err
	})
	must(b, e.Close())
	s.name = name
	s.start(b)
	s.awaitRest(b)
	return s
}

// start returns the seconds until the first object has been read.
func (s *stocked) start(b *testing.B) float64 {
	began := time.Now()
	server, err := proctest.Start(proctest.Command(s.program, proctest.RootEnv(), "--data", s.dir))
	must(b, err)
	b.Cleanup(server.Kill)
	s.server, s.endpoint = server, endpointOf(b, s.name, server.S3URL)
	s.run(b, 1, []exchange{s.exchange(b, http.MethodGet, s.path(0), unsigned(nil), anyReply)})
	return time.Since(began).Seconds()
}

// awaitRest waits for the work that follows a start, until a second passes with next to no processor time.
func (s *stocked) awaitRest(b *testing.B) {
	ticks := func() (user, system int) {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.server.PID()))
		must(b, err)
		_, err = fmt.Sscan(strings.Join(strings.Fields(string(stat))[13:15], " "), &user, &system)
		must(b, err)
		return user, system
	}
	for range 300 {
		user, system := ticks()
		time.Sleep(time.Second)
		if nowUser, nowSystem := ticks(); nowUser+nowSystem-user-system < 3 {
			return
		}
	}
	b.Fatal("the server does not come to rest")
}

func (s *stocked) path(i int) string { return fmt.Sprint(scaleBucket, "/", s.key(i)) }

// compare races the stores at one kind of request. Its argument is spread over all objects.
func compare(b *testing.B, name string, stores []*stocked, count, connections int, each func(s *stocked, i, serial int) exchange) {
	var contenders []contender
	for _, s := range stores {
		contenders = append(contenders, contender{s.endpoint, func(round int) []exchange {
			return repeat(count, func(i int) exchange { return each(s, scatter(round*count+i, len(s.versions)), round*count+i) })
		}})
	}
	b.Run(name, func(b *testing.B) { race(b, connections, contenders...) })
}

// BenchmarkScale sets a small store against ones of 100,000 and 1,000,000 objects, with
// requests that are spread evenly over all keys.
func BenchmarkScale(b *testing.B) {
	program, content := proctest.Build(b), take(b, noise, scaleSize)
	small, large := stock(b, program, "small", smallStore, keyName), stock(b, program, "1M", 1_000_000, keyName)
	stores := []*stocked{small, stock(b, program, "100k", 100_000, keyName), large}
	b.Run("memory", func(b *testing.B) {
		time.Sleep(25 * time.Second) // A server gives memory back after ten to twenty seconds of rest.
		b.ReportMetric(residentMiB(b, small.server), "idle-MiB-small")
		b.ReportMetric(residentMiB(b, large.server), "idle-MiB-1M")
	})
	compare(b, "get", stores, 20_000, 32, func(s *stocked, i, _ int) exchange {
		return s.exchange(b, http.MethodGet, s.path(i), unsigned(nil), exactly(content))
	})
	list := func(s *stocked, i, _ int) exchange {
		return s.exchange(b, http.MethodGet, fmt.Sprint(scaleBucket, "?list-type=2&start-after=", keyName(min(i, len(s.versions)-1001))), unsigned(nil), listsKeys(1000))
	}
	compare(b, "list", stores, 500, 2, list)
	put := func(s *stocked, i, serial int) exchange {
		return s.exchange(b, http.MethodPut, fmt.Sprint(s.path(i), "-", serial), unsigned(content), anyReply)
	}
	compare(b, "put", stores, 5_000, 32, put)

	_, err := large.server.Stop()
	must(b, err)
	clean := large.start(b)
	large.run(b, 32, repeat(20_000, func(i int) exchange { return put(large, scatter(i, 1_000_000), -i) }))
	large.server.Kill()
	crashed := large.start(b)
	b.Run("start", func(b *testing.B) {
		b.ReportMetric(clean, "s-after-stop")
		b.ReportMetric(crashed, "s-after-kill")
	})
}

// BenchmarkListAfterDeletes lists the first page of a bucket whose first 900,000 keys have
// just been deleted, and that of a small one.
func BenchmarkListAfterDeletes(b *testing.B) {
	program := proctest.Build(b)
	stores := []*stocked{stock(b, program, "small", smallStore, keyName), stock(b, program, "deleted", 1_000_000, keyName)}
	doomed := make([]types.ObjectIdentifier, 900_000)
	for i := range doomed {
		doomed[i].Key = new(string(keyName(i)))
	}
	client := proctest.Client(stores[1].server.S3URL, proctest.AccessKey, proctest.SecretKey)
	for batch := range slices.Chunk(doomed, 1000) {
		_, err := client.DeleteObjects(b.Context(), &s3.DeleteObjectsInput{Bucket: new(bucketName), Delete: &types.Delete{Objects: batch, Quiet: new(true)}})
		must(b, err)
	}
	firstPage := func(s *stocked, _, _ int) exchange {
		return s.exchange(b, http.MethodGet, scaleBucket+"?list-type=2", unsigned(nil), listsKeys(1000))
	}
	first := stores[1].run(b, 1, []exchange{firstPage(stores[1], 0, 0)})
	b.Run("first", func(b *testing.B) { b.ReportMetric(1000/first.perSecond, "ms") })
	compare(b, "later", stores, 200, 2, firstPage)
}

// BenchmarkDeepKey sets a key with 100,000 versions against one with few.
func BenchmarkDeepKey(b *testing.B) {
	program, content := proctest.Build(b), take(b, noise, scaleSize)
	one := func(int) meta.Key { return "key" }
	stores := []*stocked{stock(b, program, "few", smallStore, one), stock(b, program, "100k", 100_000, one)}
	compare(b, "get", stores, 20_000, 32, func(s *stocked, _, _ int) exchange {
		return s.exchange(b, http.MethodGet, s.path(0), unsigned(nil), exactly(content))
	})
	compare(b, "get-version", stores, 20_000, 32, func(s *stocked, i, _ int) exchange {
		return s.exchange(b, http.MethodGet, s.path(0)+"?versionId="+url.QueryEscape(string(s.versions[i])), unsigned(nil), exactly(content))
	})
	compare(b, "list-versions", stores, 500, 2, func(s *stocked, _, _ int) exchange {
		return s.exchange(b, http.MethodGet, scaleBucket+"?versions", unsigned(nil), listsKeys(1000))
	})
	compare(b, "put", stores, 1_000, 1, func(s *stocked, _, _ int) exchange {
		return s.exchange(b, http.MethodPut, s.path(0), unsigned(content), anyReply)
	})
}

func residentMiB(b *testing.B, server *proctest.Server) float64 {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", server.PID()))
	must(b, err)
	var size, resident int
	_, err = fmt.Sscan(string(statm), &size, &resident)
	must(b, err)
	return float64(resident*os.Getpagesize()) / mib
}
