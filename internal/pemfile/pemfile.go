// Package pemfile reads certificates and keys as people's editors and mail programs save them.
package pemfile

import (
	"encoding/pem"
	"fmt"
	"os"
	"strings"

	"s3gateway/internal/textfile"
)

const begin = "-----BEGIN "

// Read returns a file's PEM blocks in the standard form. It fails on a damaged block, which
// encoding/pem would skip, so that a chain never loses a certificate in silence.
func Read(path string) ([]byte, error) {
	blocks, damaged, err := read(path)
	if err == nil && damaged != 0 {
		return nil, damageError(path, damaged)
	}
	return blocks, err
}

// ReadBundle is Read for a list of certificates to trust, of which some are of use without the others.
func ReadBundle(path string) ([]byte, error) {
	blocks, damaged, err := read(path)
	if err == nil && len(blocks) == 0 {
		return nil, damageError(path, damaged)
	}
	return blocks, err
}

func damageError(path string, line int) error {
	return fmt.Errorf("%s, line %d: the PEM block that begins there is damaged or cut short", path, line)
}

// read returns the whole blocks, and the line of the first damaged one or zero.
func read(path string) (blocks []byte, damaged int, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, 0, err
	}
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", path, err)
	}
	// Files that were joined with cat can have a byte order mark, or no line break, between
	// two blocks. Cutting at each block's start takes care of both.
	pieces := strings.Split(text, begin)
	if len(pieces) == 1 {
		return nil, 0, fmt.Errorf("%s is not PEM, as it has no %q line: a DER or PKCS #12 file can be converted with openssl", path, strings.TrimSpace(begin))
	}
	line := 1 + strings.Count(pieces[0], "\n")
	for _, piece := range pieces[1:] {
		block, _ := pem.Decode([]byte(begin + trimLines(piece)))
		switch {
		case block == nil && damaged == 0:
			damaged = line
		case block == nil:
		case block.Type == "ENCRYPTED PRIVATE KEY" || block.Headers["DEK-Info"] != "":
			return nil, 0, fmt.Errorf("%s, line %d: the key has a passphrase, which `openssl pkey` can remove", path, line)
		default:
			blocks = append(blocks, pem.EncodeToMemory(block)...)
		}
		line += strings.Count(piece, "\n")
	}
	return blocks, damaged, nil
}

// trimLines removes indentation, and the marks that editors leave at either end of a file.
func trimLines(text string) string {
	var trimmed strings.Builder
	for line := range strings.Lines(text) {
		trimmed.WriteString(strings.Trim(line, " \t\n\u00a0\ufeff\x1a") + "\n")
	}
	return trimmed.String()
}
