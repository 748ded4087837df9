package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"

	"s3gateway/internal/pemfile"
	"s3gateway/internal/textfile"
)

// awsFiles are the paths from which the AWS SDK is to read the shared config and credentials.
//
// The SDK skips each line that it does not understand, so a byte order mark hides a whole
// profile. It reads only from paths, so such a file reaches it decoded through a pipe, which
// puts no secret on a disk. Each path can be read once.
type awsFiles struct {
	config, credentials string
	pipes               []*os.File
}

func openAWSFiles(env config.EnvConfig) (*awsFiles, error) {
	files := new(awsFiles)
	var err error
	files.config, err = files.decoded(cmp.Or(env.SharedConfigFile, config.DefaultSharedConfigFilename()))
	if err != nil {
		return nil, err
	}
	files.credentials, err = files.decoded(cmp.Or(env.SharedCredentialsFile, config.DefaultSharedCredentialsFilename()))
	if err != nil {
		files.close()
		return nil, err
	}
	return files, nil
}

func (f *awsFiles) close() {
	for _, pipe := range f.pipes {
		_ = pipe.Close() // It was only read.
	}
}

// decoded returns a path that gives a file's text in the form that the SDK reads.
func (f *awsFiles) decoded(path string) (string, error) {
	// What is missing or unreadable, or is a pipe itself, is left to the SDK.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return path, nil //nolint:nilerr // See above.
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return path, nil //nolint:nilerr // See above.
	}
	text, err := textfile.Decode(content)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	text, err = tidyProfiles(text)
	if err != nil {
		return "", fmt.Errorf("%s, %w", path, err)
	}
	if text == string(content) {
		return path, nil
	}
	reader, writer, err := os.Pipe()
	if err != nil {
		return "", err
	}
	f.pipes = append(f.pipes, reader)
	go func() {
		// A write fails only once the reader has been closed.
		_, _ = writer.WriteString(text)
		_ = writer.Close()
	}()
	return fmt.Sprint("/dev/fd/", reader.Fd()), nil
}

// tidyProfiles takes the indentation off the lines that give a key, which the SDK would read
// as part of the line above. Other lines keep theirs, as it means something in a config file.
func tidyProfiles(text string) (string, error) {
	givesKey := regexp.MustCompile(`(?i)^\s*(aws_access_key_id|aws_secret_access_key|aws_session_token|credential_process)\s*[=:]`)
	lines := strings.Split(strings.ReplaceAll(text, byteOrderMark, ""), "\n")
	for i, line := range lines {
		if strings.ContainsRune(line, 0) {
			return "", fmt.Errorf("line %d: the file mixes two encodings: save it as UTF-8", i+1)
		}
		if !utf8.ValidString(line) {
			continue
		}
		if line = strings.ReplaceAll(line, "\u00a0", " "); givesKey.MatchString(line) {
			lines[i] = strings.TrimSpace(line)
		}
	}
	return strings.Join(lines, "\n"), nil
}

// loadAWSConfig is the SDK's usual configuration, from files as people save them. It reads
// only variables and files. Credentials are fetched when they are first needed.
func loadAWSConfig(ctx context.Context, options ...func(*config.LoadOptions) error) (aws.Config, error) {
	env, err := config.NewEnvConfig()
	if err != nil {
		return aws.Config{}, err
	}
	files, err := openAWSFiles(env)
	if err != nil {
		return aws.Config{}, err
	}
	defer files.close()
	options = append(options, config.WithSharedConfigFiles([]string{files.config}), config.WithSharedCredentialsFiles([]string{files.credentials}))
	if env.CustomCABundle != "" {
		bundle, err := pemfile.ReadBundle(env.CustomCABundle)
		if err != nil {
			return aws.Config{}, fmt.Errorf("AWS_CA_BUNDLE: %w", err)
		}
		options = append(options, config.WithCustomCABundle(bytes.NewReader(bundle)))
	}
	return config.LoadDefaultConfig(ctx, options...)
}
