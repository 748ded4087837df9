package s3api

import (
	"s3gateway/internal/bucketname"
	"s3gateway/meta"
)

func checkBucketName(bucket meta.BucketName) error {
	if fault := bucketname.Fault(bucket); fault != "" {
		return badRequest(codeInvalidBucketName, fault)
	}
	return nil
}
