package console_test

import (
	"strings"
	"testing"
)

// typed returns a text as a browser sends it.
func typed(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }

func TestAnEditChangesOnlyWhatWasEdited(t *testing.T) {
	s := newSite(t)
	v, page := s.signIn(owner), about("edit", "notes")
	kept := []string{"Content-Type: text/markdown", "Cache-Control: max-age=60", "X-Amz-Meta-Team: wëb", "X-Amz-Storage-Class: STANDARD_IA", "X-Amz-Server-Side-Encryption: AES256"}
	for _, content := range []string{"\nunix\nlines\n", "windows\r\nlines\r\n", "\ufeffmarked &amp; unended", ""} {
		s.put("notes", content, append(kept, "X-Amz-Tagging: a+b=c%2Bd", "X-Amz-Acl: authenticated-read")...)
		editor := v.get(page).is(200)
		form := []string{"text", typed(editor.textArea()) + "!", "etag", editor.field("etag")}
		if strings.Contains(editor.body, `name="crlf"`) {
			form = append(form, "crlf", "1")
		}
		v.follow(v.post(page, form...)).says("Saved.")
		saved := s.holds("notes", content+"!")
		for _, header := range kept {
			name, value, _ := strings.Cut(header, ": ")
			equal(t, name, saved.header.Get(name), value)
		}
		s.call(owner, "GET /site/notes?tagging", "").says("<Key>a b</Key><Value>c+d</Value>")
		s.call(stranger, "GET /site/notes", "").is(200)
	}
}

func TestWhatABrowserWouldChangeIsNotEdited(t *testing.T) {
	s := newSite(t)
	v := s.signIn(owner)
	for content, reason := range map[string]string{
		"mixed\r\nends\n": "line ends", "old\rmac": "line ends", "nul\x00": "UTF-8", "caf\xe9": "UTF-8", strings.Repeat("x", 256<<10+1): "256 KiB",
	} {
		s.put("notes", content)
		v.get(about("edit", "notes")).is(400).says(reason)
		v.get(about("object", "notes")).is(200).omits("Edit")
	}
}

func TestAConflictStopsTheSave(t *testing.T) {
	s := newSite(t)
	s.put("notes", "original\n")
	v, page := s.signIn(owner), about("edit", "notes")
	save := func(editor reply) reply { return v.post(page, "text", typed("mine\n"), "etag", editor.field("etag")) }
	editor := v.get(page)

	s.put("notes", "theirs\n")
	editor = save(editor).says("Conflict", "−1theirs+1mine", "Overwrite")
	equal(t, "the text", editor.textArea(), "mine\n")
	s.holds("notes", "theirs\n")

	// Overwriting covers only what was shown.
	s.put("notes", "a third\n")
	editor = save(editor).says("Conflict", "a third")
	s.call(owner, "DELETE /site/notes", "").is(204)
	editor = save(editor).says("Conflict", "deleted this object")
	s.put("notes", "back\x00again")
	editor = save(editor).says("Conflict", "not small text")
	save(editor).is(303)
	s.holds("notes", "mine\n")

	s.call(owner, "DELETE /site/notes", "").is(204)
	save(save(editor)).is(303)
	s.holds("notes", "mine\n")
}

func TestARefusedEditKeepsTheText(t *testing.T) {
	s := newSite(t)
	s.put("notes", "original")
	v, page := s.signIn(readOnly), about("edit", "notes")
	etag := v.get(page).field("etag")
	equal(t, "the text", v.post(page, "text", "mine", "etag", etag).is(403).says("read-only").textArea(), "mine")
	large := strings.Repeat("x", 256<<10+1)
	equal(t, "a large text is kept", s.signIn(owner).post(page, "text", large, "etag", etag).is(400).textArea() == large, true)
	s.holds("notes", "original")
}

func TestTheOwnerCanReadWhatRootWrites(t *testing.T) {
	s := newSite(t)
	v, page := s.signIn(root), about("edit", "notes")
	s.put("notes", "original")
	// The second time, the object is root's already.
	for _, text := range []string{"first", "second"} {
		v.post(page, "text", text, "etag", v.get(page).says("another user's bucket").field("etag")).is(303)
		s.call(owner, "GET /site/notes", "").is(200).says(text)
	}
	v.upload("name=new", "content").is(204)
	s.call(owner, "GET /site/new", "").is(200)
	s.signIn(owner).get(page).is(200).omits("another user's bucket")

	// Where ACLs are turned off, none may be asked for.
	s.call(owner, "PUT /site?ownershipControls", "<OwnershipControls><Rule><ObjectOwnership>BucketOwnerEnforced</ObjectOwnership></Rule></OwnershipControls>").is(200)
	v.post(page, "text", "third", "etag", v.get(page).field("etag")).is(303)
	v.upload("name=newer", "content").is(204)
	s.call(owner, "GET /site/notes", "").is(200).says("third")
}

func TestASaveAtTheLastMomentIsAConflictToo(t *testing.T) {
	b, page := newBench(t), about("edit", "notes")
	b.Write(b.site, "notes", []byte("original\n"))
	etag := b.get(page).field("etag")
	b.mu.Lock()
	b.beforePut = func() {
		if _, err := b.TryWrite(b.site, "notes", []byte("theirs\n")); err != nil {
			t.Error(err)
		}
	}
	b.mu.Unlock()
	b.post(page, "text", typed("mine\n"), "etag", etag).says("Conflict", "−1theirs+1mine")
	equal(t, "the content", b.get(about("download", "notes")).body, "theirs\n")
}

func TestOverwritingWhatIsNotTextSavesText(t *testing.T) {
	s := newSite(t)
	v, page := s.signIn(owner), about("edit", "notes")
	for _, c := range []struct{ theirs, header, wantType string }{
		{"packed", "Content-Encoding: gzip", "text/plain; charset=utf-8"},
		{"\x89PNG\x00", "Content-Type: image/png", "text/plain; charset=utf-8"},
		{"{}", "Content-Type: application/json", "application/json"},
	} {
		s.put("notes", "original")
		editor := v.get(page)
		s.put("notes", c.theirs, c.header, "X-Amz-Meta-Team: web")
		editor = v.post(page, "text", "mine", "etag", editor.field("etag")).says("Conflict")
		v.post(page, "text", "mine", "etag", editor.field("etag")).is(303)
		saved := s.call(owner, "HEAD /site/notes", "").is(200).header
		equal(t, "after "+c.header, [3]string{saved.Get("Content-Type"), saved.Get("Content-Encoding"), saved.Get("X-Amz-Meta-Team")}, [3]string{c.wantType, "", "web"})
		s.holds("notes", "mine")
	}
}
