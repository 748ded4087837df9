package fixturetest

import (
	"bytes"
	"slices"
	"testing"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// A kind of setting that no build has yet.
const futureSetting meta.Setting = 200

func TestEveryBucketTakesANewKindOfSetting(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		opts, clock := f.unpack(t)
		g := openGateway(t, opts, clock.Now)
		buckets, err := engine.View(t.Context(), g.engine, meta.Reader.AllBuckets)
		must(t, err)
		for _, bucket := range buckets {
			must(t, engine.ChangeSetting(t.Context(), g.engine, bucket, futureSetting, func(value *meta.BucketName) error {
				*value = bucket.Name
				return nil
			}))
		}
		g.close()

		g = openGateway(t, opts, clock.Now)
		var settings engine.SettingCache[meta.BucketName]
		for _, known := range buckets {
			bucket, err := g.engine.Bucket(t.Context(), known.Name)
			must(t, err)
			if value, err := settings.Get(t.Context(), g.engine, bucket, futureSetting); err != nil || value != bucket.Name {
				t.Errorf("bucket %s has the setting %q (%v)", bucket.Name, value, err)
			}
		}
		g.replay(f.Answers)
		g.check()
	})
}

// storedFormat reads the one record that every build can.
func storedFormat(t *testing.T, opts engine.Options) (format int) {
	t.Run("read the format", func(t *testing.T) {
		entries := entriesOf(t, openIndex(t, opts.FS, indexDir(opts)))
		at := slices.IndexFunc(entries, func(e entry) bool { return bytes.Equal(e.Key, []byte("sformat")) })
		if at < 0 || len(entries[at].Value) != 2 || entries[at].Value[0] != 1 {
			t.Fatal("a build of format 1 could not read the format")
		}
		format = int(entries[at].Value[1])
	})
	return format
}

func TestStoreIsMarkedAgainstOlderBuildsAndABackupOnlyOnceItChanges(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		opts, clock := f.unpack(t)
		written := storedFormat(t, opts)
		openGateway(t, opts, clock.Now).close()
		if got := storedFormat(t, opts); got != meta.StoreFormat {
			t.Errorf("the store has format %d after a start", got)
		}

		opts.Dir, opts.Backends = backupOf(opts), nil
		openGateway(t, opts, clock.Now).close()
		if got := storedFormat(t, opts); got != written {
			t.Errorf("looking at a backup of format %d gave it format %d", written, got)
		}
		g := openGateway(t, opts, clock.Now)
		g.do(put("/new-bucket", "", nil))
		g.close()
		if got := storedFormat(t, opts); got != meta.StoreFormat {
			t.Errorf("a backup has format %d after a write", got)
		}
	})
}
