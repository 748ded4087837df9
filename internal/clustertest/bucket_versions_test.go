package clustertest

import (
	"bytes"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/workload"
)

func (r *rig) setVersioning(status types.BucketVersioningStatus) {
	r.t.Helper()
	_, err := r.storeClient().PutBucketVersioning(r.t.Context(), &s3.PutBucketVersioningInput{
		Bucket: &r.bucket, VersioningConfiguration: &types.VersioningConfiguration{Status: status},
	})
	r.must(err)
}

// packVersions returns the versions of the packs under a prefix, and how many delete markers they have.
func (r *rig) packVersions(prefix string) (versions []types.ObjectVersion, markers int) {
	r.t.Helper()
	out, err := r.storeClient().ListObjectVersions(r.t.Context(), &s3.ListObjectVersionsInput{Bucket: &r.bucket, Prefix: new(prefix + "/")})
	r.must(err)
	return slices.DeleteFunc(out.Versions, func(v types.ObjectVersion) bool { return !strings.HasSuffix(*v.Key, ".pack") }), len(out.DeleteMarkers)
}

// holds reports whether any version of a pack under a prefix has a text.
func (r *rig) holds(prefix, text string) bool {
	r.t.Helper()
	versions, _ := r.packVersions(prefix)
	for _, v := range versions {
		out, err := r.storeClient().GetObject(r.t.Context(), &s3.GetObjectInput{Bucket: &r.bucket, Key: v.Key, VersionId: v.VersionId})
		if workload.StatusOf(err) == http.StatusNotFound {
			continue
		}
		r.must(err)
		content, err := io.ReadAll(out.Body)
		r.must(err)
		r.must(out.Body.Close())
		if bytes.Contains(content, []byte(text)) {
			return true
		}
	}
	return false
}

// plantHiddenPack leaves a pack that no index knows behind a delete marker.
func (r *rig) plantHiddenPack(prefix, content string) {
	r.t.Helper()
	m := r.newRemote(prefix)
	segment, err := m.write(strings.NewReader(content))
	r.must(err)
	name := segment.Pack.ID.String()
	_, err = r.storeClient().DeleteObject(r.t.Context(), &s3.DeleteObjectInput{Bucket: &r.bucket, Key: new(prefix + "/" + name[len(name)-2:] + "/" + name + ".pack")})
	r.must(err)
}

type hook = func(http.ResponseWriter, *http.Request, http.Handler)

// refusing answers the requests that have one of the parameters with an error.
func refusing(status int, code string, parameters ...string) hook {
	return func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if slices.ContainsFunc(parameters, r.URL.Query().Has) {
			http.Error(w, "<Error><Code>"+code+"</Code></Error>", status)
			return
		}
		pass.ServeHTTP(w, r)
	}
}

func TestRemovedPackLeavesNoVersion(t *testing.T) {
	t.Parallel()
	shared := newRig(t, true)
	enabled, suspended := types.BucketVersioningStatusEnabled, types.BucketVersioningStatusSuspended
	for name, c := range map[string]struct {
		before, after types.BucketVersioningStatus
		hook          hook
		failure       string
	}{
		"enabled":                       {before: enabled},
		"suspended":                     {before: suspended},
		"suspended-later":               {before: enabled, after: suspended},
		"enabled-later":                 {after: enabled},
		"may-not-ask":                   {before: enabled, hook: refusing(403, "AccessDenied", "versioning")},
		"may-not-ask-suspended":         {before: suspended, hook: refusing(403, "AccessDenied", "versioning")},
		"unversioned-and-few-rights":    {hook: refusing(403, "AccessDenied", "versioning", "versions", "versionId")},
		"unversioned-and-no-such-calls": {hook: refusing(501, "NotImplemented", "versioning", "versions", "versionId")},
		"may-not-list":                  {before: enabled, hook: refusing(403, "AccessDenied", "versioning", "versions"), failure: "s3:ListBucketVersions"},
		"may-not-delete":                {before: enabled, hook: refusing(403, "AccessDenied", "versionId"), failure: "s3:DeleteObjectVersion"},
		"write-repeated": {before: enabled, hook: func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, ".pack") {
				content, _ := io.ReadAll(r.Body) // A short body fails the write below.
				r.Body = io.NopCloser(bytes.NewReader(content))
				pass.ServeHTTP(httptest.NewRecorder(), r)
				r.Body = io.NopCloser(bytes.NewReader(content))
			}
			pass.ServeHTTP(w, r)
		}},
		"delete-ignored": {before: enabled, failure: "still listed", hook: func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if r.Method == http.MethodDelete {
				w.WriteHeader(http.StatusNoContent)
				return
			}
			pass.ServeHTTP(w, r)
		}},
		"listing-lags": {before: enabled, failure: "no version of it is listed", hook: func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
			if r.URL.Query().Has("versions") {
				_, _ = io.WriteString(w, "<ListVersionsResult/>") // The client reports a failure.
				return
			}
			pass.ServeHTTP(w, r)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r := *shared
			r.t, r.bucket = t, name
			_, err := r.storeClient().CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: &r.bucket})
			r.must(err)
			if c.before != "" {
				r.setVersioning(c.before)
			}
			m := r.newRemote("store")
			m.watch(c.hook)
			r.must(blob.WriteOwner(t.Context(), m.backend, blob.Owner{Backend: "cloud"}, true))
			segment, err := m.write(strings.NewReader("a secret"))
			r.must(err)
			if c.after != "" {
				r.setVersioning(c.after)
			}
			removed, err := m.RemovePacks(t.Context(), []layout.Pack{segment.Pack})
			if c.failure != "" {
				if err == nil || !strings.Contains(err.Error(), c.failure) || len(removed) > 0 {
					t.Fatalf("removed %v with the error %v, want none and %q", removed, err, c.failure)
				}
				m.watch(nil)
				removed, err = m.RemovePacks(t.Context(), []layout.Pack{segment.Pack})
			}
			r.must(err)
			versions, markers := r.packVersions("store")
			if len(removed) != 1 || len(versions) > 0 || markers > 0 {
				t.Errorf("removed %v, and left %d versions and %d delete markers", removed, len(versions), markers)
			}
			_, err = m.RemovePacks(t.Context(), []layout.Pack{segment.Pack})
			r.must(err)
		})
	}
}

func TestPurgeAndCheckOnAVersionedBackend(t *testing.T) {
	t.Parallel()
	r := newRig(t, true)
	r.setVersioning(types.BucketVersioningStatusEnabled)
	_, err := r.storeClient().PutObjectLockConfiguration(t.Context(), &s3.PutObjectLockConfigurationInput{
		Bucket: &r.bucket, ObjectLockConfiguration: &types.ObjectLockConfiguration{ObjectLockEnabled: types.ObjectLockEnabledEnabled},
	})
	r.must(err)
	g := r.start("gateway", "--backend", r.backend("store"), "--write-to", "cloud", "--format", "1")
	g.NewVersionedBucket("app")
	fails := func(words string, args ...string) {
		t.Helper()
		out, err := g.Operate(args...)
		if err == nil || !strings.Contains(out+err.Error(), words) {
			t.Fatalf("%v gave %v and %q, want a failure with %q", args, err, out, words)
		}
	}

	r.must(g.Put("app", "user", []byte("personal data")))
	versions, _ := r.packVersions("store")
	setHold := func(status types.ObjectLockLegalHoldStatus) {
		t.Helper()
		_, err := r.storeClient().PutObjectLegalHold(t.Context(), &s3.PutObjectLegalHoldInput{
			Bucket: &r.bucket, Key: versions[0].Key, VersionId: versions[0].VersionId, LegalHold: &types.ObjectLockLegalHold{Status: status},
		})
		r.must(err)
	}
	setHold(types.ObjectLockLegalHoldStatusOn)
	fails("Object Lock", "purge", "s3://app/user", "--yes")
	fails("Object Lock", "purge", "s3://app/user", "--yes")
	if !r.holds("store", "personal data") {
		t.Fatal("the held pack is gone")
	}
	setHold(types.ObjectLockLegalHoldStatusOff)
	g.MustOperate("purge", "s3://app/user", "--yes")
	if r.holds("store", "personal data") {
		t.Error("purged content is still in the bucket")
	}
	g.MustOperate("check")

	r.must(g.Put("app", "kept", []byte("live data")))
	r.plantHiddenPack("store", "left behind")
	fails("--free-unknown", "check")
	fails("--free-unknown", "purge", "s3://app/user", "--yes")
	g.MustOperate("check", "--free-unknown")
	g.MustOperate("purge", "s3://app/user", "--yes")
	if _, markers := r.packVersions("store"); r.holds("store", "left behind") || markers > 0 {
		t.Errorf("the hidden pack was not freed, and %d delete markers are left", markers)
	}
	g.MustOperate("check", "--read-data")
	g.Expect("app", "kept", []byte("live data"))
}

func TestHiddenPacksAreFound(t *testing.T) {
	t.Parallel()
	r := newRig(t, true)
	r.setVersioning(types.BucketVersioningStatusEnabled)
	// A prefix that was emptied by hand is free for a new store.
	r.plantHiddenPack("store", "left behind")
	s, err := engine.Open(t.Context(), engine.Options{
		FS: vfs.NewMem(), Dir: "data", Format: layout.Plain, Now: time.Now, Log: slog.New(slog.DiscardHandler),
		Backends: map[layout.BackendName]blob.Backend{"cloud": r.newRemote("store").backend},
	})
	r.must(err)
	defer func() { r.must(s.Close()) }()
	err = s.RequireNoStrayPacks(t.Context())
	if err == nil || !strings.Contains(err.Error(), "--free-unknown") {
		t.Errorf("with a hidden pack: %v", err)
	}
	_, err = s.Check(t.Context(), engine.CheckOptions{FreeUnknown: true})
	r.must(err)
	r.must(s.Collect(t.Context()))
	r.must(s.RequireNoStrayPacks(t.Context()))
	if versions, _ := r.packVersions("store"); len(versions) > 0 {
		t.Errorf("%s is left", aws.ToString(versions[0].Key))
	}
}
