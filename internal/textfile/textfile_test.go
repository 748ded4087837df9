package textfile

import "testing"

func TestDecode(t *testing.T) {
	for name, content := range map[string]string{
		"UTF-8":               "a\né",
		"with a mark":         "\xef\xbb\xbfa\r\né",
		"old Mac line ends":   "a\ré",
		"UTF-16LE":            "\xff\xfea\x00\r\x00\n\x00\xe9\x00",
		"UTF-16BE":            "\xfe\xff\x00a\x00\n\x00\xe9",
		"UTF-16LE, no mark":   "a\x00\n\x00\xe9\x00",
		"UTF-16BE, no mark":   "\x00a\x00\n\x00\xe9",
		"UTF-32LE, with mark": "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00\xe9\x00\x00\x00",
	} {
		if got, err := Decode([]byte(content)); err != nil || got != "a\né" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}
