// The console's buttons. They post without loading the page anew, which would silence the beeps until the next click.

import { byId, setText } from "../device/dom.js";
import { post } from "./console-post.js";

const trouble = /** @type {HTMLElement} */ (byId("command-trouble"));
let underWay = 0;

/** The level must not run on past a Pause that is on its way, or that was lost. */
export const commandHoldsLevel = () => underWay > 0 || !trouble.hidden;

/** @param {(state: any) => void} onState Is given the run's state after each command that was stored. */
export function sendCommands(onState) {
  // On the click, not the submit: Safari 15.0 does not say which button submitted a form.
  document.addEventListener("click", async (event) => {
    const button = event.target instanceof Element ? event.target.closest("button") : null;
    if (button?.form?.id !== "controls") return;
    event.preventDefault();
    if (button.dataset.confirm && !confirm(button.dataset.confirm)) return;
    underWay += 1;
    const { state, cause, final } = await post(button.form.action, new URLSearchParams({ command: button.value }));
    underWay -= 1;
    const fate = final ? `was refused. ${cause}` : `was not confirmed. ${cause} If it has not taken effect, press it again.`;
    setText(byId("command-cause"), state ? "" : `“${button.textContent}” ${fate}`);
    trouble.hidden = Boolean(state);
    if (state) onState(state);
  });
  byId("do-without")?.addEventListener("click", () => (trouble.hidden = true));
}
