// The job of ../README.md, with version 2 of the AWS SDK for JavaScript.
"use strict";

const assert = require("node:assert/strict");
const crypto = require("node:crypto");
const fs = require("node:fs");
const path = require("node:path");

const S3 = require("aws-sdk/clients/s3");

const { filesUnder, runJob, save } = require("./files.cjs");

const [endpoint, Bucket, source, target] = process.argv.slice(2);
const s3 = new S3({ endpoint, s3ForcePathStyle: true, signatureVersion: "v4" });

// The usual upload from a browser. The SDK copies these headers into the URL's query.
async function uploadByURL(client, params, headers) {
  const Key = "browser.txt";
  const body = "from a browser";
  const ContentMD5 = crypto.createHash("md5").update(body).digest("base64");
  const url = client.getSignedUrl("putObject", {
    Bucket, Key, ContentType: "text/plain", CacheControl: "max-age=60", ContentMD5, ...params,
  });
  const reply = await fetch(url, { method: "PUT", body, headers: { "Content-Type": "text/plain", ...headers(ContentMD5) } });
  assert.equal(reply.status, 200, await reply.text());
  const stored = await s3.headObject({ Bucket, Key }).promise();
  assert.deepEqual([stored.ContentType, stored.CacheControl], ["text/plain", "max-age=60"]);
  const anonymous = await fetch(`${endpoint}/${Bucket}/${Key}`, { method: "HEAD" });
  assert.equal(anonymous.status, params.ACL ? 200 : 403);
  await s3.deleteObject({ Bucket, Key }).promise();
}

runJob(async () => {
  await s3.createBucket({ Bucket }).promise();
  for (const Key of filesUnder(source)) {
    await s3.upload({ Bucket, Key, Body: fs.createReadStream(path.join(source, Key)) }).promise();
  }
  let ContinuationToken;
  do {
    const page = await s3.listObjectsV2({ Bucket, MaxKeys: 2, ContinuationToken }).promise();
    for (const { Key } of page.Contents) await save(s3.getObject({ Bucket, Key }).createReadStream(), target, Key);
    ContinuationToken = page.NextContinuationToken;
  } while (ContinuationToken);

  await uploadByURL(s3, { ACL: "public-read" }, () => ({}));
  // Unless it is told otherwise, the SDK presigns with Signature V2.
  const byDefault = new S3({ endpoint, s3ForcePathStyle: true });
  await uploadByURL(byDefault, {}, (md5) => ({ "Content-MD5": md5, "Cache-Control": "max-age=60" }));

  return {
    get: s3.getSignedUrl("getObject", { Bucket, Key: "plain.txt" }),
    put: s3.getSignedUrl("putObject", { Bucket, Key: "put.txt", ContentType: "text/plain", Metadata: { via: "url" } }),
    post: s3.createPresignedPost({ Bucket, Fields: { key: "form.txt" }, Conditions: [["content-length-range", 1, 1024]] }),
  };
});
