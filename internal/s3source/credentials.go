package s3source

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
)

const hidden = "[hidden]"

// Credentials are a key of the source. They can be marshalled, to be sent and
// sealed, but never print or log as themselves.
type Credentials struct {
	AccessKey    string `json:"access_key"`
	SecretKey    string `json:"secret_key"`
	SessionToken string `json:"session_token,omitempty"`
}

// Format implements fmt.Formatter.
func (Credentials) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, hidden) }

// LogValue implements slog.LogValuer.
func (Credentials) LogValue() slog.Value { return slog.StringValue(hidden) }

// Check refuses credentials that cannot sign a request.
func (c Credentials) Check() error {
	switch unsendable := func(r rune) bool { return r <= ' ' || r > '~' }; {
	case c.AccessKey == "" || c.SecretKey == "":
		return errors.New("the source's access key and secret key are needed")
	case strings.ContainsFunc(c.AccessKey+c.SessionToken, unsendable), strings.ContainsAny(c.SecretKey, "\r\n"):
		return errors.New("the source's credentials have a line break, or another character that cannot be sent")
	}
	return nil
}

// hide takes the credentials out of what a source has said.
func (c Credentials) hide(text string) string {
	for _, secret := range []string{c.SessionToken, c.SecretKey, c.AccessKey} {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, hidden)
		}
	}
	return text
}
