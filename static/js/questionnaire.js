// Sends each tap until the server has it, so that a gap in the Wi-Fi never puts an error page before a viewer.

import { withDeadline } from "./device/http.js";

const PATIENCE_MS = 8000;
const RETRY_MS = 1000;
// The second half of a double tap must not answer the next question.
const SETTLE_MS = 350;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let busy = false;

async function send(address, body) {
  for (;;) {
    try {
      const answer = await withDeadline(PATIENCE_MS, async (signal) => {
        const response = await fetch(address, { method: "POST", body, signal });
        return response.status < 500 && { ok: response.ok, url: response.url, text: await response.text() };
      });
      if (answer) return answer;
    } catch {
      // Tried again below.
    }
    await pause(RETRY_MS);
  }
}

// On the click, not the submit: Safari 15.0 does not say which button submitted a form.
document.addEventListener("click", async (event) => {
  const button = event.target.closest("form button");
  if (!button) return;
  event.preventDefault();
  if (busy) return;
  busy = true;
  const { form } = button;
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
