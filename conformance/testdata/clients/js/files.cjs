// What the jobs for the older JavaScript clients share.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { pipeline } = require("node:stream/promises");

// filesUnder returns the keys of the files in a directory.
function filesUnder(root, prefix = "") {
  return fs.readdirSync(path.join(root, prefix), { withFileTypes: true }).flatMap((entry) => {
    const key = path.posix.join(prefix, entry.name);
    return entry.isDirectory() ? filesUnder(root, key) : [key];
  });
}

async function save(content, root, key) {
  const file = path.join(root, key);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  await pipeline(content, fs.createWriteStream(file));
}

// runJob prints what a job returns, or ends the process with its error.
function runJob(job) {
  job().then(
    // minio-js leaves some replies unread, and their sockets would keep the process alive.
    (grants) => process.stdout.write(JSON.stringify(grants), () => process.exit(0)),
    (error) => {
      console.error(error);
      process.exit(1);
    },
  );
}

module.exports = { filesUnder, runJob, save };
