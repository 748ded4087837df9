package sigv4

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
)

func TestSecretChangesApplyAtOnce(t *testing.T) {
	secrets := secretMap{testKey: testSecret}
	v := NewVerifier(Config{Region: testRegion, Secrets: secrets, Now: testTime})
	old := sign(t, newRequest(http.MethodGet, testURL, ""), emptySHA256)
	renewed := signAs(t, newRequest(http.MethodGet, testURL, ""), emptySHA256, aws.Credentials{AccessKeyID: testKey, SecretAccessKey: "new"})
	if _, err := verifyWith(v, old); err != nil {
		t.Fatal(err)
	}

	secrets[testKey] = "new"
	if _, err := verifyWith(v, old); asError(t, err).Code != CodeSignatureDoesNotMatch {
		t.Errorf("old secret: %v", err)
	}
	if n := len(v.keys.keys); n != 1 {
		t.Errorf("%d keys are cached after one success and one failure", n)
	}
	if _, err := verifyWith(v, renewed); err != nil {
		t.Errorf("new secret: %v", err)
	}

	delete(secrets, testKey)
	if _, err := verifyWith(v, renewed); asError(t, err).Code != CodeInvalidAccessKeyID {
		t.Errorf("deleted key: %v", err)
	}
}

func TestKeyCacheIsBounded(t *testing.T) {
	var (
		cache keyCache
		wg    sync.WaitGroup
	)
	for worker := range byte(3) {
		wg.Go(func() {
			for i := range maxCachedKeys {
				id, key := keyID{secret: Secret(strconv.Itoa(i)), day: [dayLen]byte{worker}}, signingKey{worker, byte(i)}
				cache.put(id, key)
				if got, ok := cache.get(id); ok && got != key {
					t.Errorf("got %x, want %x", got, key)
				}
			}
		})
	}
	wg.Wait()
	if n := len(cache.keys); n == 0 || n > maxCachedKeys {
		t.Errorf("%d keys are cached", n)
	}
}

func TestSecretDoesNotPrint(t *testing.T) {
	secret := Secret(testSecret)
	out := bytes.NewBufferString(fmt.Sprintf("%v %[1]s %[1]q %#[1]v", secret))
	slog.New(slog.NewJSONHandler(out, nil)).Info("", "secret", secret)
	if strings.Count(out.String(), redacted) != 5 || strings.Contains(out.String(), testSecret) {
		t.Error(out)
	}
}
