// What was typed or chosen in a form marked data-keep-choices outlasts a refresh of the form, and a reload of the page.

const FIELDS = "[data-keep-choices] :is(select, input:not([type=hidden]))";

/** @typedef {HTMLInputElement | HTMLSelectElement} Field */

/** @returns {Field[]} */
function fields() {
  return [.../** @type {NodeListOf<Field>} */ (document.querySelectorAll(FIELDS))];
}

/** @param {Field} field */
function keyOf(field) {
  return `choice ${field.form?.getAttribute("action")} ${field.name}`;
}

/** @type {Field | undefined} */
let focused;

function restore() {
  for (const field of fields()) {
    const kept = sessionStorage.getItem(keyOf(field));
    if (kept !== null && field.value !== kept) field.value = kept;
    if (focused && !focused.isConnected && keyOf(field) === keyOf(focused)) field.focus({ preventScroll: true });
  }
}

document.addEventListener("input", ({ target }) => {
  const field = fields().find((each) => each === target);
  if (field) sessionStorage.setItem(keyOf(field), field.value);
});
// A reason is for one change only. The other fields each belong to one file, and go with it.
document.addEventListener("submit", ({ target }) => {
  const reason = fields().find((each) => each.form === target && each.name === "reason");
  if (reason) sessionStorage.removeItem(keyOf(reason));
});
document.addEventListener("htmx:beforeSwap", () => {
  focused = fields().find((each) => each === document.activeElement);
});
document.addEventListener("htmx:afterSwap", restore);
restore();
