// The job of ../README.md, with minio-js.
"use strict";

const assert = require("node:assert/strict");
const path = require("node:path");

const minio = require("minio");

const { filesUnder, runJob, save } = require("./files.cjs");

const [endpoint, bucket, source, target] = process.argv.slice(2);
const { hostname, port, protocol } = new URL(endpoint);
// It is given no region, and asks for it.
const client = new minio.Client({
  endPoint: hostname,
  port: Number(port),
  useSSL: protocol === "https:",
  accessKey: process.env.AWS_ACCESS_KEY_ID,
  secretKey: process.env.AWS_SECRET_ACCESS_KEY,
  partSize: 5 << 20,
});

// minio-js throws on any status but the one that MinIO sends.
async function changeSettings() {
  await client.setBucketTagging(bucket, { team: "a b" });
  assert.deepEqual(await client.getBucketTagging(bucket), [{ Key: "team", Value: "a b" }]);
  await client.removeBucketTagging(bucket);
  await client.removeAllBucketNotification(bucket);
  await client.removeBucketReplication(bucket);
  await client.setBucketEncryption(bucket);
  await client.removeBucketEncryption(bucket);
  await client.setBucketLifecycle(bucket, { Rule: [{ ID: "old", Status: "Enabled", Filter: { Prefix: "tmp/" }, Expiration: { Days: 9 } }] });
  await client.removeBucketLifecycle(bucket);
  await client.setBucketPolicy(bucket, "");
}

async function copyAndRemove(key) {
  await client.copyObject(bucket, "copy", `/${bucket}/${key}`);
  await client.setObjectTagging(bucket, "copy", { kind: "copy" });
  await client.removeObjectTagging(bucket, "copy");
  assert.deepEqual((await client.removeObjects(bucket, ["copy"])).filter(Boolean), []);
  await assert.rejects(client.getObject(bucket, "copy"), { code: "NoSuchKey" });
}

runJob(async () => {
  await client.makeBucket(bucket, process.env.AWS_REGION);
  for (const key of filesUnder(source)) {
    await client.fPutObject(bucket, key, path.join(source, key));
    await copyAndRemove(key);
  }
  for await (const { name } of client.listObjectsV2(bucket, "", true)) {
    await save(await client.getObject(bucket, name), target, name);
  }
  await changeSettings();

  const policy = client.newPostPolicy();
  policy.setBucket(bucket);
  policy.setKey("form.txt");
  policy.setContentLengthRange(1, 1024);
  const { postURL, formData } = await client.presignedPostPolicy(policy);
  return {
    get: await client.presignedGetObject(bucket, "plain.txt"),
    put: await client.presignedUrl("PUT", bucket, "put.txt", 3600, { "x-amz-meta-via": "url" }),
    post: { url: postURL, fields: formData },
  };
});
