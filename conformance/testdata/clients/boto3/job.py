"""The job of ../README.md, with boto3's defaults: it presigns with Signature V2."""

import json
import sys
from pathlib import Path

import boto3

endpoint, bucket, source, target = sys.argv[1:]
s3 = boto3.client("s3", endpoint_url=endpoint)

region = s3.meta.region_name
placement = {} if region == "us-east-1" else {"CreateBucketConfiguration": {"LocationConstraint": region}}
s3.create_bucket(Bucket=bucket, **placement)
for path in Path(source).rglob("*"):
    if path.is_file():
        s3.upload_file(str(path), bucket, path.relative_to(source).as_posix())

for page in s3.get_paginator("list_objects_v2").paginate(Bucket=bucket, PaginationConfig={"PageSize": 2}):
    for item in page["Contents"]:
        path = Path(target, item["Key"])
        path.parent.mkdir(parents=True, exist_ok=True)
        s3.download_file(bucket, item["Key"], str(path))

grants = {
    "get": s3.generate_presigned_url("get_object", {"Bucket": bucket, "Key": "plain.txt"}),
    "put": s3.generate_presigned_url("put_object", {"Bucket": bucket, "Key": "put.txt", "Metadata": {"via": "url"}}),
    "post": s3.generate_presigned_post(bucket, "form.txt", Conditions=[["content-length-range", 1, 1024]]),
}
json.dump(grants, sys.stdout)
