// Sends each tap until the server has it, so that a gap in the Wi-Fi never puts an error page before a viewer.

const RETRY_MS = 1000;
// The second half of a double tap must not answer the next question.
const SETTLE_MS = 350;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let busy = false;

async function send(address, body) {
  for (;;) {
    try {
      const response = await fetch(address, { method: "POST", body, signal: AbortSignal.timeout(8000) });
      if (response.status < 500) return { ok: response.ok, url: response.url, text: await response.text() };
    } catch {
      // Tried again below.
    }
    await pause(RETRY_MS);
  }
}

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (busy) return;
  busy = true;
  const { target: form, submitter: button } = event;
  const body = new FormData(form);
  body.set(button.name, button.value);
  for (const other of form.querySelectorAll("[aria-pressed]")) other.removeAttribute("aria-pressed");
  button.setAttribute("aria-pressed", "true");

  const [answer] = await Promise.all([send(form.action, body), pause(SETTLE_MS)]);
  if (!answer.ok) return location.reload();
  if (new URL(answer.url).pathname !== location.pathname) return location.replace(answer.url);
  document.querySelector("main").replaceWith(new DOMParser().parseFromString(answer.text, "text/html").querySelector("main"));
  history.replaceState(null, "", answer.url);
  scrollTo(0, 0);
  document.querySelector("h1").focus({ preventScroll: true });
  busy = false;
});
