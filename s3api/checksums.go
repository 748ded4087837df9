package s3api

import (
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/meta"
)

const checksumPrefix = "x-amz-checksum-"

// checksumNames spares each request from building ten header names.
type checksumNames struct {
	byHeader map[string]checksum.Algorithm
	header   map[checksum.Algorithm]string
}

func newChecksumNames() checksumNames {
	n := checksumNames{make(map[string]checksum.Algorithm), make(map[checksum.Algorithm]string)}
	for a := range checksum.Algorithms() {
		n.header[a] = checksumPrefix + strings.ToLower(a.String())
		n.byHeader[http.CanonicalHeaderKey(n.header[a])] = a
	}
	return n
}

// find returns the one checksum among the headers, as it was written.
func (n checksumNames) find(header http.Header) (found checksum.Algorithm, value string, err error) {
	for name, values := range header {
		suffix, ok := strings.CutPrefix(name, "X-Amz-Checksum-")
		if !ok || suffix == "Type" || suffix == "Mode" || suffix == "Algorithm" {
			continue
		}
		a, known := n.byHeader[name]
		switch {
		case !known:
			return checksum.None, "", errUnknownAlgorithm(suffix)
		case found != checksum.None || len(values) > 1:
			return checksum.None, "", errSeveralChecksums()
		}
		found, value = a, values[0]
	}
	return found, value, nil
}

func errUnknownAlgorithm(name string) error {
	return badRequest(codeInvalidRequest, "The checksum algorithm "+strconv.Quote(name)+" is not supported.")
}

func errSeveralChecksums() error {
	return badRequest(codeInvalidRequest, "A request may carry only one x-amz-checksum- value.")
}

func parseSum(a checksum.Algorithm, text string) (checksum.Sum, error) {
	digest, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return checksum.Sum{}, badRequest(codeBadDigest, "The "+a.String()+" checksum is not valid base64.")
	}
	return checksum.Sum{Algorithm: a, Digest: checksum.Digest(digest)}, nil
}

// parseAlgorithm reads a header that names an algorithm, if it is there.
func parseAlgorithm(header http.Header, name string) (checksum.Algorithm, error) {
	text := header.Get(name)
	if text == "" {
		return checksum.None, nil
	}
	a, ok := checksum.ParseAlgorithm(text)
	if !ok {
		return a, errUnknownAlgorithm(text)
	}
	return a, nil
}

func parseChecksumType(header http.Header) (t checksum.Type, given bool, err error) {
	text := header.Get("X-Amz-Checksum-Type")
	if t, given = checksum.ParseType(text); !given && text != "" {
		err = badRequest(codeInvalidRequest, "The checksum type must be COMPOSITE or FULL_OBJECT.")
	}
	return t, given, err
}

// objectChecksum returns a checksum as S3 shows it, a composite one with its
// number of parts.
func objectChecksum(id meta.Identity) string {
	if id.ChecksumType == checksum.Composite {
		return id.Checksum.String() + "-" + strconv.Itoa(id.PartCount)
	}
	return id.Checksum.String()
}

func (h *handler) setObjectChecksum(r *request, id meta.Identity) {
	r.set(h.sums.header[id.Checksum.Algorithm], objectChecksum(id))
	r.set("x-amz-checksum-type", id.ChecksumType.String())
}

func (d *xmlDocument) objectChecksum(id meta.Identity) {
	d.text("Checksum"+id.Checksum.Algorithm.String(), objectChecksum(id))
	d.text("ChecksumType", id.ChecksumType.String())
}

func (d *xmlDocument) checksum(sum checksum.Sum) {
	if sum.Algorithm != checksum.None {
		d.text("Checksum"+sum.Algorithm.String(), sum.String())
	}
}
