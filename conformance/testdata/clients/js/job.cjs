// The job of ../README.md, with the AWS SDK for JavaScript. It is CommonJS so
// that NODE_PATH can point to packages that are installed elsewhere.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { pipeline } = require("node:stream/promises");

const sdk = require("@aws-sdk/client-s3");
const { Upload } = require("@aws-sdk/lib-storage");
const { createPresignedPost } = require("@aws-sdk/s3-presigned-post");
const { getSignedUrl } = require("@aws-sdk/s3-request-presigner");

const [endpoint, Bucket, source, target] = process.argv.slice(2);
const client = new sdk.S3Client({ endpoint, forcePathStyle: true });
const partSize = 5 << 20;

async function upload(Key) {
  const file = path.join(source, Key);
  const stat = fs.statSync(file);
  if (stat.isDirectory()) {
    for (const name of fs.readdirSync(file)) await upload(path.posix.join(Key, name));
    return;
  }
  // A stream goes out in aws-chunked framing, with its checksum in a trailer.
  const params = { Bucket, Key, Body: fs.createReadStream(file) };
  if (stat.size > partSize) await new Upload({ client, params, partSize }).done();
  else await client.send(new sdk.PutObjectCommand({ ...params, ContentLength: stat.size }));
}

async function download(Key) {
  const file = path.join(target, Key);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  const { Body } = await client.send(new sdk.GetObjectCommand({ Bucket, Key }));
  await pipeline(Body, fs.createWriteStream(file));
}

async function main() {
  await client.send(new sdk.CreateBucketCommand({ Bucket }));
  await upload("");
  for await (const page of sdk.paginateListObjectsV2({ client, pageSize: 2 }, { Bucket })) {
    for (const { Key } of page.Contents) await download(Key);
  }
  console.log(JSON.stringify({
    get: await getSignedUrl(client, new sdk.GetObjectCommand({ Bucket, Key: "plain.txt" })),
    put: await getSignedUrl(client, new sdk.PutObjectCommand({ Bucket, Key: "put.txt", Metadata: { via: "url" } })),
    post: await createPresignedPost(client, { Bucket, Key: "form.txt", Conditions: [["content-length-range", 1, 1024]] }),
  }));
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
