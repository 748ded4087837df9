package s3api

import (
	"cmp"
	"crypto/md5"
	"encoding/base64"
	"slices"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

const (
	sseHeader      = "X-Amz-Server-Side-Encryption"
	customerPrefix = sseHeader + "-Customer-"
	sourcePrefix   = "X-Amz-Copy-Source-Server-Side-Encryption-Customer-"
	aes256         = "AES256"
)

func errNoKMS() error {
	name := strings.ToLower(sseHeader)
	return notImplemented("SSE-KMS (use "+name+": AES256, or a key of your own)", detail("Header", name))
}

func isKMS(algorithm string) bool { return algorithm == "aws:kms" || algorithm == "aws:kms:dsse" }

// customerKey reads the three headers that begin with prefix, or returns nil.
func (r *request) customerKey(prefix string) (*engine.CustomerKey, error) {
	var algorithm, encoded, digest string
	for name, values := range r.Header {
		switch rest, ok := strings.CutPrefix(name, prefix); {
		case ok && rest == "Algorithm":
			algorithm = values[0]
		case ok && rest == "Key":
			encoded = values[0]
		case ok && rest == "Key-Md5":
			digest = values[0]
		}
	}
	if algorithm == "" && encoded == "" && digest == "" {
		return nil, nil //nolint:nilnil // No key is the usual case.
	}
	material, err := base64.StdEncoding.DecodeString(encoded)
	sum := md5.Sum(material)
	// No error repeats the key.
	switch peer := peerOf(r.Request); {
	case r.TLS == nil && !peer.IsLoopback() && !among(r.handler.TrustedProxies, peer):
		return nil, badRequest(codeInvalidArgument, "A customer key must be sent over TLS.")
	case algorithm != aes256:
		return nil, badRequest("InvalidEncryptionAlgorithmError", "The algorithm for a customer key must be AES256.")
	case err != nil || len(material) != 32:
		return nil, badRequest(codeInvalidArgument, "A customer key must be the base64 of 32 bytes.")
	case digest != base64.StdEncoding.EncodeToString(sum[:]):
		return nil, badRequest(codeInvalidArgument, "The customer key does not have the MD5 that was sent with it.")
	}
	return engine.NewCustomerKey([32]byte(material)), nil
}

// parseSecrecy reads the encryption of a new object.
func (r *request) parseSecrecy() (meta.Secrecy, *engine.CustomerKey, error) {
	key, err := r.customerKey(customerPrefix)
	algorithm := r.Header.Get(sseHeader)
	namesKMSKey := r.Header.Get(sseHeader+"-Aws-Kms-Key-Id") != "" || r.Header.Get(sseHeader+"-Context") != ""
	switch {
	case err != nil:
	case key != nil && algorithm != "":
		err = invalidArgument(sseHeader, algorithm, "A request cannot have both a customer key and another encryption.")
	case isKMS(algorithm):
		err = errNoKMS()
	case algorithm != "" && algorithm != aes256 || namesKMSKey:
		err = invalidArgument(sseHeader, algorithm, "The encryption must be AES256, without a KMS key.")
	case key != nil:
		return key.Secrecy(), key, nil
	case algorithm != "" || r.bucket.Encrypts:
		return meta.Secrecy{Encryption: meta.ServerKey}, nil, nil
	}
	return meta.Secrecy{}, nil, err
}

// readingKey is customerKey for a read, which has no encryption to choose.
func (r *request) readingKey() (*engine.CustomerKey, error) {
	if r.Header[sseHeader] != nil {
		return nil, invalidArgument(sseHeader, r.Header.Get(sseHeader), "The header is only for writes.")
	}
	return r.customerKey(customerPrefix)
}

func (r *request) setSecrecy(s meta.Secrecy) {
	switch s.Encryption {
	case meta.ServerKey:
		r.set("x-amz-server-side-encryption", aes256)
	case meta.CustomerKey:
		r.set("x-amz-server-side-encryption-customer-algorithm", aes256)
		if digest := r.Header.Get(customerPrefix + "Key-Md5"); digest != "" {
			r.set("x-amz-server-side-encryption-customer-key-MD5", digest)
		}
	case meta.NoEncryption:
	}
}

type encryptionConfiguration struct {
	Rules []struct {
		Default struct {
			SSEAlgorithm, KMSMasterKeyID word
			strict
		} `xml:"ApplyServerSideEncryptionByDefault"`
		BucketKeyEnabled bool
		Blocked          []string `xml:"BlockedEncryptionTypes>EncryptionType"`
		strict
	} `xml:"Rule"`
	strict
}

func (c encryptionConfiguration) check() error {
	if len(c.Rules) != 1 {
		return malformedXML("it needs one rule")
	}
	switch rule := c.Rules[0]; {
	case isKMS(string(rule.Default.SSEAlgorithm)):
		return notImplemented("SSE-KMS (use the SSEAlgorithm AES256, or a key of your own)")
	case slices.ContainsFunc(rule.Blocked, func(kind string) bool { return kind != "NONE" }):
		return notImplemented("BlockedEncryptionTypes (a bucket policy can block a kind of encryption)")
	case rule.Default.SSEAlgorithm != aes256 && (rule.Default.SSEAlgorithm != "" || len(rule.Blocked) == 0):
		return malformedXML("SSEAlgorithm must be AES256")
	case rule.Default.KMSMasterKeyID != "":
		return badRequest(codeInvalidArgument, "AES256 takes no KMS key.")
	default:
		return cmp.Or(rule.Default.check(), rule.check(), c.strict.check())
	}
}

func (h *handler) putEncryption(r *request) error {
	doc, err := readXML[encryptionConfiguration](h, r)
	if err != nil {
		return err
	}
	// A rule that only unblocks SSE-C, as S3 requires of its users, changes nothing.
	if doc.Rules[0].Default.SSEAlgorithm == "" {
		return nil
	}
	return h.Engine.SetEncrypts(r.Context(), r.bucket, true, doc.Rules[0].BucketKeyEnabled)
}

func (h *handler) deleteEncryption(r *request) error {
	return r.noContent(h.Engine.SetEncrypts(r.Context(), r.bucket, false, false))
}

func (h *handler) getEncryption(r *request) error {
	if !r.bucket.Encrypts {
		return notFound("ServerSideEncryptionConfigurationNotFoundError", "default encryption")
	}
	doc := h.document("ServerSideEncryptionConfiguration")
	doc.raw("<Rule><ApplyServerSideEncryptionByDefault>").text("SSEAlgorithm", aes256)
	doc.raw("</ApplyServerSideEncryptionByDefault>").flag("BucketKeyEnabled", r.bucket.BucketKey)
	doc.close("Rule")
	return r.send(doc)
}
