package console

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"s3gateway/internal/auth"
	"s3gateway/internal/sigv4"
)

const sessionLife = 12 * time.Hour

// session is what the sealed cookie holds.
type session struct {
	Access sigv4.AccessKey
	// Proof ends the session when the key's secret changes, or when its name is
	// given to a new key.
	Proof   []byte
	Expires time.Time
	// Token must come with every change, which only the console's pages can know.
	Token string
}

func (v *visit) proof(key auth.Key) []byte {
	sum := sha256.Sum256([]byte(string(v.Keys.Principal(key.Access).User) + " " + string(key.Secret)))
	return sum[:]
}

// resume finds out who the visitor is. The key is looked up every time, so that a
// revoked one is signed out at once.
func (v *visit) resume() error {
	var s session
	content, ok := v.cookie(sessionCookie)
	if !ok || json.Unmarshal(content, &s) != nil {
		return errSignedOut
	}
	secret, found, err := v.Keys.Secret(v.ctx(), s.Access)
	if err != nil {
		return err
	}
	key := auth.Key{Access: s.Access, Secret: secret}
	if !found || !v.Engine.Now().Before(s.Expires) || subtle.ConstantTimeCompare(s.Proof, v.proof(key)) != 1 {
		v.clearCookie(sessionCookie)
		return errSignedOut
	}
	v.key, v.principal, v.token = key, v.Keys.Principal(s.Access), s.Token
	v.api = v.newAdminClient()
	return nil
}

func signInPage(v *visit) error { return render(v, "sign-in", "Sign in", v.query.Get("next")) }

func signIn(v *visit) error {
	given := auth.Key{Access: sigv4.AccessKey(v.field("access_key")), Secret: sigv4.Secret(v.form.Get("secret_key"))}
	secret, found, err := v.Keys.Secret(v.ctx(), given.Access)
	if err != nil {
		return err
	}
	proof := v.proof(auth.Key{Access: given.Access, Secret: secret})
	right := subtle.ConstantTimeCompare(proof, v.proof(given)) == 1 && found
	address, _ := v.Client(v.r)
	switch now := v.Engine.Now(); {
	case !v.attempts.admit(address, now, right):
		v.w.Header().Set("Retry-After", "60")
		return problemf(http.StatusTooManyRequests, "Too many sign-ins from your address have failed. Wait a minute, then try again.")
	case !right:
		// The access key is left out: it may be a secret in the wrong field.
		v.Log.Warn("console sign-in failed", "address", address)
		return problemf(http.StatusForbidden, "That access key and secret key do not match.")
	default:
		content, err := json.Marshal(session{given.Access, proof, now.Add(sessionLife), rand.Text()})
		if err != nil {
			return err
		}
		v.setCookie(sessionCookie, content, sessionLife)
		return v.redirect(localLink(v.query.Get("next")))
	}
}

// localLink returns the start page in place of anything that could leave the
// console. Browsers read a backslash as a slash, and skip control characters.
func localLink(target string) link {
	unsafe := func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' }
	if !strings.HasPrefix(target, "/") || strings.HasPrefix(target, "//") || strings.ContainsFunc(target, unsafe) {
		return "/"
	}
	return link(target)
}

func signOut(v *visit) error {
	v.clearCookie(sessionCookie)
	return v.redirect("/sign-in")
}
