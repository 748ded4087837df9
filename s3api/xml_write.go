package s3api

import (
	"strconv"
	"sync"
	"time"

	"s3gateway/meta"
)

const (
	s3Namespace = ` xmlns="http://s3.amazonaws.com/doc/2006-03-01/"`
	upperHex    = "0123456789ABCDEF"
)

// xmlDocument builds a reply by appending. encoding/xml would be several times
// slower on listings, and would silently change keys with control characters.
type xmlDocument struct {
	buf  []byte
	root string
	// urlEncoded makes key percent-encode, for encoding-type=url.
	urlEncoded bool
	// restoreStatus makes listings say that archived versions can be read.
	restoreStatus bool
	pool          *xmlPool
}

type xmlPool struct{ sync.Pool }

func (p *xmlPool) document(root, attributes string) *xmlDocument {
	d, ok := p.Get().(*xmlDocument)
	if !ok {
		d = new(xmlDocument)
	}
	*d = xmlDocument{buf: d.buf[:0], root: root, pool: p}
	d.raw(`<?xml version="1.0" encoding="UTF-8"?>` + "\n<").raw(root).raw(attributes).raw(">")
	return d
}

func (h *handler) document(root string) *xmlDocument { return h.buffers.document(root, s3Namespace) }

func (d *xmlDocument) raw(s string) *xmlDocument {
	d.buf = append(d.buf, s...)
	return d
}

func (d *xmlDocument) open(name string) *xmlDocument { return d.raw("<").raw(name).raw(">") }
func (d *xmlDocument) close(name string)             { d.raw("</").raw(name).raw(">") }

// escaped writes control characters as references, as S3 does.
func (d *xmlDocument) escaped(s string) *xmlDocument {
	start := 0
	for i := range len(s) {
		c := s[i]
		if c >= ' ' && c != '<' && c != '>' && c != '&' {
			continue
		}
		d.raw(s[start:i])
		switch start = i + 1; c {
		case '<':
			d.raw("&lt;")
		case '>':
			d.raw("&gt;")
		case '&':
			d.raw("&amp;")
		default:
			d.buf = append(d.buf, '&', '#', 'x', upperHex[c>>4], upperHex[c&15], ';')
		}
	}
	return d.raw(s[start:])
}

func (d *xmlDocument) text(name, value string) { d.open(name).escaped(value).close(name) }

func (d *xmlDocument) optional(name, value string) {
	if value != "" {
		d.text(name, value)
	}
}

func (d *xmlDocument) number(name string, n int64) {
	d.open(name)
	d.buf = strconv.AppendInt(d.buf, n, 10)
	d.close(name)
}

func (d *xmlDocument) flag(name string, b bool) { d.open(name).raw(strconv.FormatBool(b)).close(name) }

// time writes milliseconds. The RFC 3339 layout has a fast path in package time.
func (d *xmlDocument) time(name string, t time.Time) {
	d.open(name)
	d.buf = t.UTC().AppendFormat(d.buf, time.RFC3339)
	ms := t.Nanosecond() / 1e6
	d.buf = append(d.buf[:len(d.buf)-1], '.', byte('0'+ms/100), byte('0'+ms/10%10), byte('0'+ms%10), 'Z')
	d.close(name)
}

func (d *xmlDocument) etag(tag meta.ETag) {
	d.open("ETag").raw("&quot;").escaped(string(tag)).raw("&quot;").close("ETag")
}

func (d *xmlDocument) user(name string, id meta.UserID) {
	d.open(name)
	d.text("ID", string(id))
	d.text("DisplayName", string(id))
	d.close(name)
}

// key writes a key, or a prefix, delimiter or marker.
func (d *xmlDocument) key(name string, key meta.Key) {
	if !d.urlEncoded {
		d.text(name, string(key))
		return
	}
	d.open(name)
	d.buf = appendPathEscaped(d.buf, key)
	d.close(name)
}

// appendPathEscaped escapes both space and '+', so that the result means the
// same to decoders of paths and of forms.
func appendPathEscaped(out []byte, key meta.Key) []byte {
	for i := range len(key) {
		switch c := key[i]; {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9',
			c == '/', c == '-', c == '_', c == '.', c == '~':
			out = append(out, c)
		default:
			out = append(out, '%', upperHex[c>>4], upperHex[c&15])
		}
	}
	return out
}
