// Keeps the parts of a page that are marked data-live up to date, for as long as
// one of them has data-poll, its interval in milliseconds.

function load(url) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open("GET", url);
    request.responseType = "document";
    request.timeout = 30000;
    request.onloadend = () => resolve(request);
    request.send();
  });
}

const shown = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, part.outerHTML]));

export async function refresh() {
  const request = await load(document.body.dataset.source);
  const fresh = request.status === 200 && request.response;
  document.getElementById("stale").hidden = Boolean(fresh);
  if (!fresh) return;
  if (new URL(request.responseURL).pathname === "/sign-in") return location.assign(request.responseURL);
  for (const [id, before] of shown) {
    const part = document.getElementById(id);
    const next = fresh.getElementById(id);
    if (!next || next.outerHTML === before) continue;
    // Someone who uses the keyboard keeps their place.
    const controls = (within) => [...within.querySelectorAll("a, button, input:not([type=hidden])")];
    const focused = controls(part).indexOf(document.activeElement);
    shown.set(id, next.outerHTML);
    part.replaceWith(next);
    controls(next)[focused]?.focus({ preventScroll: true });
  }
}

export function poll() {
  const interval = document.querySelector("[data-poll]")?.dataset.poll;
  if (!interval) return;
  setTimeout(async () => {
    if (!document.hidden) await refresh();
    poll();
  }, Number(interval));
}
