// Keeps a page current. Only the parts whose markup changed are replaced, so a button is not swapped under a finger.
// The page names its source in [data-live-source], and each part has an id and [data-live].

const root = document.querySelector("[data-live-source]");
const lostNotice = document.getElementById("lost-server");
// The token differs in every answer, though all of them are valid.
const markupOf = (part) => part.outerHTML.replace(/name="csrfmiddlewaretoken" value="\w+"/g, "");
const shown = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, markupOf(part)]));
let pressing = false;
let version = ""; // the server answers 204 while this one is current
let pollMs = 700; // a busy server asks for longer

addEventListener("pointerdown", () => (pressing = true));
for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => setTimeout(() => (pressing = false)));

function replace(part) {
  const old = document.getElementById(part.id);
  const markup = markupOf(part);
  if (!old || shown.get(part.id) === markup) return;
  const focused = old.contains(document.activeElement) && document.activeElement.id;
  const opened = [...old.querySelectorAll("details[id][open]")].map((details) => details.id);
  shown.set(part.id, markup);
  old.replaceWith(part);
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

async function refresh() {
  try {
    const response = await fetch(`${root.dataset.liveSource}?version=${version}`, { cache: "no-store", signal: AbortSignal.timeout(5000) });
    if (response.redirected) return location.reload(); // signed out
    if (!response.ok) throw new Error(response.statusText);
    pollMs = Number(response.headers.get("Poll-Ms") ?? pollMs);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!pressing && response.status !== 204) {
      page.querySelectorAll("[data-live]").forEach(replace);
      version = page.querySelector("[data-version]")?.dataset.version ?? "";
    }
    lostNotice.hidden = true;
  } catch {
    lostNotice.hidden = false;
  }
  setTimeout(refresh, pollMs);
}

setTimeout(refresh, pollMs);
