package s3source

import (
	"errors"

	"s3gateway/meta"
)

// currentVersion stands in an entry for the id of a null version that is asked for without one.
const currentVersion meta.VersionID = ""

func (s *Source) versionOf(e meta.SourceEntry) *string {
	if s.config.CurrentOnly {
		return nil
	}
	return optional(e.ID)
}

// withVersionID calls read for an entry. Some servers list the id null, and refuse a request
// that names it. So a null version is also tried as the key's current version, and read must
// make sure that it got what was listed. The way that worked last is tried first.
func withVersionID[T any](s *Source, e meta.SourceEntry, read func(meta.SourceEntry) (T, error)) (T, error) {
	if e.ID != meta.NullVersion || s.config.CurrentOnly {
		return read(e)
	}
	first, second := e, e
	second.ID = currentVersion
	if s.refusesNull.Load() {
		first, second = second, first
	}
	result, err := read(first)
	refusal, ok := errors.AsType[*Error](err)
	if !ok || !refusal.mayBeAboutID() {
		return result, err
	}
	other, otherErr := read(second)
	if otherErr == nil {
		s.refusesNull.Store(second.ID == currentVersion)
		return other, nil
	}
	// An error that is not about the id says more, and may be one that passes.
	if otherRefusal, ok := errors.AsType[*Error](otherErr); !ok || !otherRefusal.mayBeAboutID() {
		return other, otherErr
	}
	return result, err
}

// mayBeAboutID reports whether naming the version in the other way could help.
func (e *Error) mayBeAboutID() bool {
	return e.Kind == Refused && (e.Reason == meta.ReasonUnreadable || e.Reason == meta.ReasonVanished || e.Reason == meta.ReasonDenied)
}

// checkIdentity refuses a reply that is about another version than the listed one. An id
// pins the content. A null version can be replaced, so there the ETag must.
func (s *Source) checkIdentity(e meta.SourceEntry, id meta.VersionID, etag string) error {
	isNull := e.ID == meta.NullVersion || e.ID == currentVersion
	if !isNull && id == e.ID {
		return nil
	}
	// A newer version can have the same content, and other headers, tags and locks.
	isOther := !s.config.CurrentOnly && e.ID == currentVersion && id != "" && id != meta.NullVersion
	if isOther || unquoted(etag) != e.ETag {
		return refused(meta.ReasonVanished, "it was replaced at the source after it was listed")
	}
	return nil
}
