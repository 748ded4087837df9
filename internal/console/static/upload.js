// Uploads files one at a time, and asks before it replaces any.
import { refresh } from "./live.js";

const maxSize = 5 * 2 ** 30;
const element = (id) => document.getElementById(id);

export function enableUploads(panel) {
  let queue = Promise.resolve();
  let waiting = 0;
  let taken = [];

  function address(item, more) {
    const url = new URL(panel.dataset.url, location.href);
    for (const [name, value] of Object.entries({ name: item.name, ...more })) url.searchParams.set(name, value);
    return url;
  }

  function report(item, state, text) {
    item.row.dataset.state = state;
    item.row.querySelector(".status").textContent = text;
  }

  function put(item, replace) {
    return new Promise((resolve) => {
      const request = new XMLHttpRequest();
      request.open("PUT", address(item, replace ? { replace: 1 } : {}));
      request.setRequestHeader("X-Csrf-Token", panel.dataset.token);
      request.upload.onprogress = (event) => (item.bar.value = event.loaded / (event.total || 1));
      request.onloadend = () => resolve(request);
      request.send(item.file);
    });
  }

  async function send(item, replace) {
    if (item.file.size > maxSize) return report(item, "failed", "Over 5 GiB: use an S3 client.");
    report(item, "sending", "Uploading");
    let exists = false;
    if (!replace) {
      const check = await fetch(address(item));
      const answer = await check.text();
      if (!check.ok) return report(item, "failed", answer);
      exists = answer === "taken";
    }
    const request = exists ? null : await put(item, replace);
    if (exists || request.status === 412) {
      taken.push(item);
      element("taken").hidden = false;
      report(item, "taken", "Exists already");
    } else if (request.status === 204) {
      item.bar.value = 1;
      report(item, "done", "Uploaded");
    } else {
      report(item, "failed", request.responseText || "The connection broke, or this is a folder.");
    }
  }

  function enqueue(item, replace) {
    waiting++;
    report(item, "waiting", "Waiting");
    queue = queue
      .then(() => send(item, replace))
      .catch(() => report(item, "failed", "The server does not answer."))
      .then(() => --waiting === 0 && refresh());
  }

  function show(open) {
    panel.hidden = !open;
    element("open-upload").setAttribute("aria-expanded", open);
  }

  function add(files) {
    const folder = element("subfolder").value.trim().replace(/^\/+|\/+$/g, "");
    for (const file of files) {
      const row = element("upload-item").content.firstElementChild.cloneNode(true);
      const item = { file, row, bar: row.querySelector("progress"), name: folder ? `${folder}/${file.name}` : file.name };
      row.querySelector(".name").textContent = item.name;
      item.bar.setAttribute("aria-label", item.name);
      element("uploads").append(row);
      enqueue(item, false);
    }
  }

  function decide(act) {
    element("taken").hidden = true;
    taken.forEach(act);
    taken = [];
    element("files").focus();
  }

  element("open-upload").onclick = () => {
    show(panel.hidden);
    element("files").focus();
  };
  element("files").onchange = (event) => {
    add([...event.target.files]);
    event.target.value = "";
  };
  element("replace").onclick = () => decide((item) => enqueue(item, true));
  element("skip").onclick = () => decide((item) => report(item, "skipped", "Skipped"));
  document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    show(true);
    add([...event.dataTransfer.files]);
  });
  addEventListener("beforeunload", (event) => waiting > 0 && event.preventDefault());
}
