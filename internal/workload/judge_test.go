package workload

import (
	"testing"

	"github.com/anishathalye/porcupine"
)

func TestTheJudgeTellsRightFromWrong(t *testing.T) {
	first := &call{kind: put, etag: "a", began: 1, ended: 2, outcome: done}
	for name, c := range map[string]struct {
		later []*call
		want  porcupine.CheckResult
	}{
		"read of the write":  {[]*call{{kind: get, etag: "a", began: 3, ended: 4, outcome: done}}, porcupine.Ok},
		"stale read":         {[]*call{{kind: get, began: 3, ended: 4, outcome: done}}, porcupine.Illegal},
		"create over a key":  {[]*call{{kind: create, etag: "b", began: 3, ended: 4, outcome: done}}, porcupine.Illegal},
		"groundless refusal": {[]*call{{kind: replace, expects: "a", began: 3, ended: 4, outcome: refused}}, porcupine.Illegal},
		"two winners": {[]*call{
			{kind: replace, expects: "a", etag: "b", began: 3, ended: 6, outcome: done},
			{kind: replace, expects: "a", etag: "c", began: 4, ended: 5, outcome: done},
		}, porcupine.Illegal},
		"late effect without an answer": {[]*call{
			{kind: remove, began: 3, ended: 4},
			{kind: get, etag: "a", began: 5, ended: 6, outcome: done},
			{kind: get, began: 7, ended: 8, outcome: done},
		}, porcupine.Ok},
	} {
		if got := linearizable(append(c.later, first)); got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}
