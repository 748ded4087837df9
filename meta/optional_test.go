package meta

import (
	"bytes"
	"errors"
	"testing"
)

// A type of record, as three builds in a row have it.
type (
	firstShape  struct{ a int }
	secondShape struct{ a, b int }
	thirdShape  struct{ a, b, c int }
)

func (r *firstShape) fields(c *codec) { number(c, &r.a) }

func (r *secondShape) fields(c *codec) {
	number(c, &r.a)
	c.optional(1, r.b != 0, func() { number(c, &r.b) })
}

func (r *thirdShape) fields(c *codec) {
	number(c, &r.a)
	c.optional(1, r.b != 0, func() { number(c, &r.b) })
	c.optional(2, r.c != 0, func() { number(c, &r.c) })
}

func TestRecordGrowsByOptionalFields(t *testing.T) {
	if !bytes.Equal(encode(&thirdShape{a: 1}), encode(&firstShape{1})) {
		t.Error("fields that are not set change the record")
	}
	for _, want := range []thirdShape{{1, 0, 0}, {1, 2, 0}, {1, 0, 1}, {1, 2, 3}} {
		var got thirdShape
		if err := decode(nil, encode(&want), &got); err != nil || got != want {
			t.Errorf("got %v (%v), want %v", got, err, want)
		}
		// An earlier build reads what it knows, and refuses to drop what it does not.
		var earlier secondShape
		err := decode(nil, encode(&want), &earlier)
		if refused := errors.Is(err, ErrDamaged); refused != (want.c != 0) || !refused && earlier != (secondShape{want.a, want.b}) {
			t.Errorf("an earlier build reads %v as %v (%v)", want, earlier, err)
		}
	}
}

func TestBucketHasRoomForAnyKindOfSetting(t *testing.T) {
	var b Bucket
	plain := encode(&b)
	want := map[Setting]Seq{200: 1 << 40, 2: 5, firstSettings: 7, 255: 9, 100: 0}
	for _, s := range []Setting{200, 100, 2, 255, firstSettings} {
		b.revisions.set(s, 3)
		b.revisions.set(s, want[s])
	}
	var decoded Bucket
	must(t, decode(nil, encode(&b), &decoded))
	for s := range 256 {
		if got := decoded.Revision(Setting(s)); got != want[Setting(s)] {
			t.Errorf("kind %d has revision %d, want %d", s, got, want[Setting(s)])
		}
		b.revisions.set(Setting(s), 0)
	}
	if !bytes.Equal(encode(&b), plain) {
		t.Error("a bucket whose settings are all removed is not as it was")
	}
}
