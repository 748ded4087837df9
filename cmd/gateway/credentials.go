package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/auth"
	"s3gateway/internal/pemfile"
	"s3gateway/internal/sigv4"
)

func (o *operator) connect(address string) (err error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return usageError{fmt.Errorf("the admin address %q is not a URL such as %s", address, defaultAdminURL)}
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSHandshakeTimeout: 10 * time.Second}
	if bundle := os.Getenv("AWS_CA_BUNDLE"); bundle != "" && parsed.Scheme == "https" {
		pem, err := pemfile.ReadBundle(bundle)
		if err != nil {
			return fmt.Errorf("AWS_CA_BUNDLE: %w", err)
		}
		roots := x509.NewCertPool()
		if !roots.AppendCertsFromPEM(pem) {
			return fmt.Errorf("AWS_CA_BUNDLE: %s has no certificates", bundle)
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	o.client = &admin.Client{URL: address, HTTP: &http.Client{Transport: transport}, Now: time.Now}
	o.client.Credentials, o.credentials, err = findCredentials(o.cmd)
	return err
}

// findCredentials looks where AWS's tools do, and then for the root key. It never
// asks a cloud's metadata service, whose keys mean nothing to a gateway.
func findCredentials(cmd *cobra.Command) (_ aws.Credentials, source string, _ error) {
	env, err := config.NewEnvConfig()
	if err != nil {
		return aws.Credentials{}, "", err
	}
	if env.Credentials.HasKeys() {
		return env.Credentials, "AWS_ACCESS_KEY_ID", nil
	}
	name := cmp.Or(env.SharedConfigProfile, "default")
	found, err := readProfile(cmd.Context(), env, name)
	if errors.Is(err, errNoAccessKey) && env.SharedConfigProfile == "" {
		// The SDK has no type for this error.
		if strings.Contains(err.Error(), "partial credentials") {
			printWarnings(cmd, []string{"the default AWS profile is passed over, as it lacks aws_access_key_id or aws_secret_access_key"})
		}
		return findRootKey()
	}
	return found, "AWS profile " + name, err
}

var errNoAccessKey = errors.New("has no access key")

// readProfile returns the key of an AWS profile.
func readProfile(ctx context.Context, env config.EnvConfig, name string) (aws.Credentials, error) {
	files, err := openAWSFiles(env)
	if err != nil {
		return aws.Credentials{}, err
	}
	defer files.close()
	profile, err := config.LoadSharedConfigProfile(ctx, name, func(o *config.LoadSharedConfigOptions) {
		o.ConfigFiles, o.CredentialsFiles = []string{files.config}, []string{files.credentials}
	})
	switch {
	case err == nil && profile.Credentials.HasKeys():
		return profile.Credentials, nil
	case err == nil && profile.CredentialProcess != "":
		return processcreds.NewProvider(profile.CredentialProcess).Retrieve(ctx)
	}
	return aws.Credentials{}, errors.Join(fmt.Errorf("AWS profile %s %w", name, errNoAccessKey), err)
}

func findRootKey() (_ aws.Credentials, source string, err error) {
	key, source := rootKeyFromEnvironment(), rootAccessVariable
	if key == (auth.Key{}) {
		dir := cmp.Or(os.Getenv("GATEWAY_DATA"), defaultDataDir)
		key, err = auth.ReadRootKey(vfs.Default, dir)
		source = filepath.Join(dir, auth.RootKeyFile)
	}
	const advice = "no key to sign with: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = fmt.Errorf("%s, or set GATEWAY_DATA to the server's data directory (there is no %s)", advice, source)
	case errors.Is(err, fs.ErrPermission):
		err = fmt.Errorf("%s, or run this as the server's user (%w)", advice, err)
	}
	return aws.Credentials{AccessKeyID: string(key.Access), SecretAccessKey: string(key.Secret)}, source, err
}

func rootKeyFromEnvironment() auth.Key {
	secret := tidyValue(rootSecretVariable, os.Getenv(rootSecretVariable))
	return auth.Key{Access: sigv4.AccessKey(os.Getenv(rootAccessVariable)), Secret: sigv4.Secret(secret)}
}

// untidyRootSecret returns the root secret's variable, if that is more than the secret.
func untidyRootSecret() sigv4.Secret {
	if given := sigv4.Secret(os.Getenv(rootSecretVariable)); given != rootKeyFromEnvironment().Secret {
		return given
	}
	return ""
}
