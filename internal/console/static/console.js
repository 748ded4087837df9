// Small comforts. Only uploads and live progress need a script at all.
import { poll } from "./live.js";
import { enableUploads } from "./upload.js";

poll();
const uploads = document.getElementById("upload");
if (uploads) enableUploads(uploads);

// A preview appears below its form, where it could be missed.
const revealed = document.querySelector("[data-reveal]");
revealed?.focus({ preventScroll: true });
revealed?.scrollIntoView();

for (const button of document.querySelectorAll("[data-copy]")) {
  button.onclick = async () => {
    const field = document.getElementById(button.dataset.copy);
    field.select();
    try {
      await navigator.clipboard.writeText(field.value);
      button.textContent = "Copied";
    } catch {
      // Over plain HTTP there is only the older way.
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
  };
}

for (const menu of document.querySelectorAll("details.menu")) {
  document.addEventListener("click", (event) => menu.contains(event.target) || (menu.open = false));
  menu.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    menu.open = false;
    menu.querySelector("summary").focus();
  });
}

for (const form of document.querySelectorAll("[data-guard]")) {
  let unsaved = form.dataset.guard === "unsaved";
  form.addEventListener("input", () => (unsaved = true));
  form.addEventListener("submit", () => (unsaved = false));
  form.querySelector("[data-discard]")?.addEventListener("click", () => (unsaved = false));
  addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
}

// Plans and previews can take a while, and a second click would act twice.
document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  if (event.target.ariaBusy) return event.preventDefault();
  event.target.ariaBusy = "true";
  event.submitter?.classList.add("busy");
  // The visitor may stop the page from loading, which no event tells.
  setTimeout(() => (event.target.ariaBusy = null), 3000);
});
addEventListener("pageshow", () => document.querySelectorAll(".busy").forEach((button) => button.classList.remove("busy")));
