package meta

import (
	"bytes"
	"testing"
	"time"
)

func TestRepetitionIsAnOptionalLastField(t *testing.T) {
	v := Version{Summary: Summary{Stamp: Stamp{Seq: 3}, Modified: time.UnixMilli(1000).UTC()}}
	plain := encode(&v)
	v.Repeated = Repetition{time.UnixMilli(5000).UTC(), 9}
	repeated := encode(&v)
	if len(repeated) == len(plain) || !bytes.HasPrefix(repeated, plain) {
		t.Errorf("%x does not extend %x", repeated, plain)
	}
	for record, want := range map[string]Repetition{string(plain): {v.Modified, 3}, string(repeated): v.Repeated} {
		var decoded Version
		err := decode(nil, []byte(record), &decoded)
		if at, seq := decoded.LastWrite(); err != nil || (Repetition{at, seq}) != want {
			t.Errorf("the last write is %v at %v (%v), want %v", seq, at, err, want)
		}
	}
	if decode(nil, repeated[:len(repeated)-1], new(Version)) == nil {
		t.Error("half a repetition was accepted")
	}
}
