package s3api

import (
	"cmp"
	"errors"
	"net/http"

	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
)

const codeAlreadyOwned sigv4.Code = "BucketAlreadyOwnedByYou"

// fixedMessage returns S3's message for a code, if programs are apt to compare it. These are
// constants of the protocol, down to their full stops.
func fixedMessage(code sigv4.Code) string {
	switch code {
	case "NoSuchKey":
		return "The specified key does not exist."
	case "NoSuchBucket":
		return "The specified bucket does not exist"
	case "NoSuchVersion":
		return "The specified version does not exist."
	case "NoSuchUpload":
		return "The specified upload does not exist. The upload ID may be invalid, or the upload may have been aborted or completed."
	case codeAlreadyOwned:
		return "Your previous request to create the named bucket succeeded and you already own it."
	case "NoSuchBucketPolicy":
		return "The bucket policy does not exist"
	case "NoSuchTagSet":
		return "The TagSet does not exist"
	case "NoSuchLifecycleConfiguration":
		return "The lifecycle configuration does not exist"
	case "NoSuchCORSConfiguration":
		return "The CORS configuration does not exist"
	case "NoSuchWebsiteConfiguration":
		return "The specified bucket does not have a website configuration"
	case "NoSuchPublicAccessBlockConfiguration":
		return "The public access block configuration was not found"
	case "ObjectLockConfigurationNotFoundError":
		return "Object Lock configuration does not exist for this bucket"
	case "OwnershipControlsNotFoundError":
		return "The bucket ownership controls were not found"
	case "ReplicationConfigurationNotFoundError":
		return "The replication configuration was not found"
	case "ServerSideEncryptionConfigurationNotFoundError":
		return "The server side encryption configuration was not found"
	default:
		return ""
	}
}

// messageOf returns the message for an error of the engine's.
func messageOf(code sigv4.Code, err error) string {
	fixed := fixedMessage(code)
	switch {
	case fixed == "":
		return sentence(err.Error())
	case errors.Is(err, engine.ErrNoSuchSnapshot):
		// S3 has no snapshots, so its words alone would mislead.
		return fixed + ". " + sentence(err.Error())
	}
	return fixed
}

// notFound is the error for a setting that a bucket does not have.
func notFound(code sigv4.Code, what string) error {
	return newError(http.StatusNotFound, code, cmp.Or(fixedMessage(code), "The bucket has no "+what+"."))
}
