package lifecycle_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

type state struct {
	Class   meta.StorageClass
	Current bool
}

// states has the versions and uploads by id. A null id comes with its position,
// since the marker that replaces a null version has the same id.
func (r *rig) states(known map[string]meta.Seq) map[string]state {
	all := make(map[string]state)
	for _, e := range r.listed() {
		name := fmt.Sprint(e.Key, " ", e.Record.ID())
		if seq, old := known[name]; old && seq == e.Record.Seq {
			all[name] = state{e.Record.Class, e.Record.Newest}
		}
	}
	uploads, err := r.ListUploads(r.t.Context(), r.bucket, meta.ListOptions{Limit: 1000})
	r.Must(err)
	for _, u := range uploads.Entries {
		all[fmt.Sprint(u.Key, " ", u.Record.ID())] = state{}
	}
	return all
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

// scatter makes a random history. All times are whole hours, so that a cleaner
// which runs each hour is exactly on time.
func (r *rig) scatter(rng *rand.Rand) {
	for range 60 {
		key := pick[meta.Key](rng, "a/1", "a/2", "a/3", "b/1", "b/2")
		ref := engine.Ref{Bucket: r.bucket, Key: key}
		var err error
		switch rng.IntN(12) {
		case 0, 1:
			r.delete(key)
		case 2:
			err = r.SetVersioning(r.t.Context(), r.bucket, pick(rng, meta.VersioningEnabled, meta.VersioningEnabled, meta.VersioningSuspended))
		case 3:
			_, err = r.CreateUpload(r.t.Context(), r.bucket, key, meta.Upload{})
		case 4:
			r.put(key, 1)
			_, err = r.SetPinned(r.t.Context(), ref, true)
		case 5, 6:
			r.put(key, 1)
			_, err = r.SetTags(r.t.Context(), ref, meta.Tags{{Key: "t", Value: "1"}})
		default:
			r.Write(r.bucket, key, enginetest.Noise(1, pick(rng, 1, 100)))
		}
		r.Must(err)
		r.Clock.Advance(time.Duration(rng.IntN(4)) * time.Hour)
	}
}

func randomRules(rng *rand.Rand) (rules []string) {
	for range 1 + rng.IntN(3) {
		filter := pick(rng, `{}`, `{"Prefix": "a/"}`, `{"Tag": {"Key": "t", "Value": "1"}}`, `{"ObjectSizeGreaterThan": 5}`)
		actions := []string{
			fmt.Sprintf(`"Expiration": {"Days": %d}`, 1+rng.IntN(8)),
			fmt.Sprintf(`"NoncurrentVersionExpiration": {"NoncurrentDays": %d}`, 1+rng.IntN(5)),
			fmt.Sprintf(`"NoncurrentVersionExpiration": {"NoncurrentDays": %d, "NewerNoncurrentVersions": 2}`, 1+rng.IntN(5)),
			`"Transitions": [{"Days": 2, "StorageClass": "GLACIER"}, {"Days": 6, "StorageClass": "DEEP_ARCHIVE"}]`,
			`"NoncurrentVersionTransitions": [{"NoncurrentDays": 1, "StorageClass": "GLACIER"}]`,
		}
		if !strings.ContainsAny(filter, "TO") {
			actions = append(actions, `"Expiration": {"ExpiredObjectDeleteMarker": true}`, `"AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 4}`)
		}
		rules = append(rules, pick(rng, actions...)+`, "Filter": `+filter)
	}
	return rules
}

// Rules are previewed from a file, then applied, and the cleaner runs on time.
func TestPreviewIsExactlyWhatThenHappens(t *testing.T) {
	actions := make(map[retention.Action]int)
	for seed := range uint64(120) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 3))
			r := newRig(t, pick(rng, meta.Unversioned, meta.VersioningEnabled))
			r.scatter(rng)
			const d = units.Duration(day)
			r.useTier(retention.Tier{MaxVersions: pick[int64](rng, 0, 2), MaxPerFolder: pick[int64](rng, 0, 1), MaxAge: pick(rng, 0, 0, 5*d), Trash: pick(rng, 0, 3*d)})
			rules, hours, prune := randomRules(rng), pick(rng, 0, 30, 100, 300), seed%3 == 0
			if r.pass(0); prune {
				r.setRules(rules...)
				r.pass(0)
			}
			known := make(map[string]meta.Seq)
			for _, e := range r.listed() {
				known[fmt.Sprint(e.Key, " ", e.Record.ID())] = e.Record.Seq
			}
			want := r.states(known)
			path := engine.Path{Bucket: "b"}
			preview, err := r.service.Preview(t.Context(), lifecycle.PreviewRequest{
				Path: path, Rules: rulesJSON(rules...), At: r.Now().Add(time.Duration(hours) * time.Hour), Prune: prune, Limit: 1000,
			})
			r.Must(err)
			for _, e := range preview.Actions {
				actions[e.Action]++
				switch name := fmt.Sprint(e.Key, " ", e.Version, e.Upload); e.Action {
				case retention.Move:
					want[name] = state{e.Class, want[name].Current}
				case retention.Cover:
					want[name] = state{want[name].Class, false}
				default:
					delete(want, name)
				}
			}

			if r.setRules(rules...); prune {
				_, err := r.service.Prune(t.Context(), lifecycle.PruneRequest{Path: path})
				r.Must(err)
			}
			r.pass(0)
			for range hours {
				r.pass(time.Hour)
			}
			if diff := cmp.Diff(want, r.states(known)); diff != "" {
				t.Errorf("rules %s (-preview +run):\n%s", rules, diff)
			}
		})
	}
	if len(actions) != 4 {
		t.Errorf("only these actions were tried: %v", actions)
	}
}

func TestExplain(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.assign("tier2", "")
	r.setRules(`"NoncurrentVersionExpiration": {"NoncurrentDays": 2, "NewerNoncurrentVersions": 1}`)
	r.put("k", 4)
	r.pin("k", "1", true)
	explain := func() (lines []string) {
		x, err := r.service.Explain(t.Context(), engine.Name{Bucket: "b", Key: "k"})
		r.Must(err)
		for _, v := range x.Versions {
			line := v.KeptBecause
			for _, s := range v.Steps {
				line += fmt.Sprintf("%s %s (%s);", s.Action, s.At.Format("Jan 2 15:04"), s.Label())
			}
			lines = append(lines, line)
		}
		return lines
	}
	equal(t, "explanation", cmp.Diff([]string{
		"it is current, and nothing expires it",
		"rule r1 keeps the 1 newest noncurrent versions",
		"remove Mar 7 00:00 (rule r1, NoncurrentVersionExpiration);",
		"pinned",
	}, explain()), "")

	r.setRules(`"Expiration": {"Days": 5}`)
	const trash = "remove Apr 9 00:00 (tier tier2, trash);"
	equal(t, "explanation", cmp.Diff([]string{"mark-deleted Mar 10 00:00 (rule r1, Expiration);" + trash, trash, trash, "pinned"}, explain()), "")
}
