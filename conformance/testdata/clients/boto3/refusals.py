"""Sends PUTs that must be refused, and prints how often each error code came back.

    refusals.py ENDPOINT BUCKET SIZE

The bucket has the key "k".
"""

import collections
import json
import sys

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError

TRIES = 10

endpoint, bucket, size = sys.argv[1:]
body = bytes(int(size))


def client(**keys):
    # A retry would hide a 502.
    return boto3.client("s3", endpoint_url=endpoint, config=Config(retries={"total_max_attempts": 1}), **keys)


def only_if_absent(request, **_):
    request.headers["If-None-Match"] = "*"


# Older releases of boto3 have no parameter for this header.
conditional = client()
conditional.meta.events.register("before-sign.s3.PutObject", only_if_absent)
stranger = client(aws_access_key_id="nobody", aws_secret_access_key="wrong")

codes = collections.Counter()
for s3, name in [(conditional, bucket), (stranger, bucket), (client(), bucket + "-absent")]:
    for _ in range(TRIES):
        try:
            s3.put_object(Bucket=name, Key="k", Body=body)
        except ClientError as error:
            codes[error.response["Error"]["Code"]] += 1
json.dump(codes, sys.stdout)
