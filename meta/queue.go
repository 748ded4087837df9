package meta

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"s3gateway/internal/kv"
)

// Queue is a list of work on keys, in the order in which it is due. An entry is
// written in the transaction that causes it. It says only when to look: what to
// do is judged then.
type Queue space

// The queues.
const (
	// DueQueue has keys and uploads that a rule or tier will act on.
	DueQueue = Queue(spaceDueQueue)
	// MoveQueue has versions whose bytes are not yet where their class says.
	MoveQueue = Queue(spaceMoveQueue)
	// DeltaQueue has keys with versions that could become deltas, or should be whole.
	DeltaQueue = Queue(spaceDeltaQueue)
	// OrphanQueue has an OrphanTask for each blob that only deltas still need.
	OrphanQueue = Queue(spaceOrphanQueue)
)

// Task is an entry of a Queue. Seq names a version or an upload, or is zero for
// the key as a whole.
type Task struct {
	Due time.Time
	Object
	Seq Seq
}

func (q Queue) at(due time.Time) indexKey {
	return space(q).key().number(uint64(max(0, due.UnixMilli())))
}

func (q Queue) key(t Task) indexKey {
	return q.at(t.Due).number(uint64(t.Bucket)).escaped(t.Key).text(terminator).number(uint64(t.Seq))
}

func parseTask(key []byte) (t Task, err error) {
	if len(key) < 9+8+len(terminator)+8 {
		return t, badKey(key)
	}
	t.Due, t.Seq = time.UnixMilli(int64(binary.BigEndian.Uint64(key[1:]))).UTC(), Seq(binary.BigEndian.Uint64(key[len(key)-8:]))
	// The last byte of the time stands in for a space.
	t.Object, err = parseObject(key[8:])
	return t, err
}

// Enqueue adds a task to a queue.
func (t *Tx) Enqueue(q Queue, task Task) error { return t.writes.Set(q.key(task), nil) }

// Dequeue takes a task off a queue.
func (t *Tx) Dequeue(q Queue, task Task) error { return t.writes.Delete(q.key(task)) }

// reschedule moves a task to another time. A zero time is none.
func (t *Tx) reschedule(q Queue, task Task, due time.Time) (err error) {
	if due.Equal(task.Due) {
		return nil
	}
	if !task.Due.IsZero() {
		err = t.Dequeue(q, task)
	}
	if task.Due = due; !due.IsZero() {
		err = errors.Join(err, t.Enqueue(q, task))
	}
	return err
}

// Tasks returns up to limit tasks that come after one, and are due by a time.
func (r Reader) Tasks(q Queue, after Task, until time.Time, limit int) (tasks []Task, err error) {
	err = r.scanRange(q.key(after).text("\x00"), q.at(until.Add(time.Millisecond)), func(key, _ []byte) error {
		task, err := parseTask(key)
		if tasks = append(tasks, task); err == nil && len(tasks) == limit {
			err = ErrStop
		}
		return err
	})
	return tasks, err
}

// Scan is a pass over keys that are already there, which is needed once after
// the rules or tiers change, and for a prune.
type Scan struct {
	Scope Scope
	// Prune applies the tiers' limits on counts, which otherwise wait for a write.
	Prune bool
	// After is the last key that is done, and Uploads says that the versions all are.
	After   Cursor
	Uploads bool
	// Request tells a scan from one that took its place.
	Request Seq
}

func (s *Scan) fields(c *codec) {
	s.Scope.fields(c)
	c.flag(&s.Prune)
	s.After.fields(c)
	c.flag(&s.Uploads)
	number(c, &s.Request)
}

// key is shared by scans that would do the same, so a new one restarts the old.
func (s *Scan) key() indexKey {
	key := spaceScan.bucket(s.Scope.Bucket)
	if s.Prune {
		key = key.text("p").escaped(s.Scope.Prefix)
	}
	return key
}

// RequestScan asks for a scan of one bucket, or of a prefix in it to prune.
func (t *Tx) RequestScan(scope Scope, prune bool) (err error) {
	s := Scan{Scope: scope, Prune: prune}
	if s.Request, err = t.nextSeq(); err != nil {
		return err
	}
	return t.put(s.key(), &s)
}

// Scans returns the scans that are not finished.
func (r Reader) Scans() ([]Scan, error) {
	all, _, err := firstRecords[Scan](r, spaceScan.key(), nil, math.MaxInt)
	return all, err
}

// AdvanceScan stores a scan's progress or ends it, unless it has been restarted.
func (t *Tx) AdvanceScan(s Scan, finished bool) error {
	var stored Scan
	if _, err := t.get(s.key(), &stored); err != nil || stored.Request != s.Request {
		return err
	}
	if finished {
		return t.writes.Delete(s.key())
	}
	return t.put(s.key(), &s)
}

// ScanTasks returns the next keys or uploads of a scan, up to limit.
func (r Reader) ScanTasks(s Scan, limit int) (tasks []Task, err error) {
	add := func(task Task) error {
		if tasks = append(tasks, task); len(tasks) == limit {
			return ErrStop
		}
		return nil
	}
	if s.Uploads {
		err = scanObjects(r, spaceUpload.scope(s.Scope), uploadKey(s.After.Object, s.After.Seq).text("\x00"), func(o Object, u Upload) error {
			return add(Task{Object: o, Seq: u.Seq})
		})
	} else {
		err = scanObjects(r, spaceHead.scope(s.Scope), kv.PrefixEnd(spaceHead.object(s.After.Object)), func(o Object, _ head) error {
			return add(Task{Object: o})
		})
	}
	return tasks, err
}
