// When a new result replaces the one on the page, the reader keeps their place in it.

const named = (selector) => [...document.querySelectorAll(`#result ${selector}`)];
const tableName = (table) => table.getAttribute("aria-label");
const foldName = (fold) => fold.querySelector("summary").textContent;
let place = null;

document.addEventListener("htmx:beforeSwap", (event) => {
  if (event.detail.target.id !== "result") return;
  place = {
    scrolled: new Map(named(".scroller").map((table) => [tableName(table), [table.scrollLeft, table.scrollTop]])),
    open: new Set(named("details[open]").map(foldName)),
    focus: named(":is(a, button, summary, .scroller)").indexOf(document.activeElement),
    page: scrollY,
  };
});

document.addEventListener("htmx:afterSwap", () => {
  if (!place) return;
  for (const fold of named("details")) fold.open = place.open.has(foldName(fold));
  for (const table of named(".scroller")) table.scrollTo(...(place.scrolled.get(tableName(table)) ?? [0, 0]));
  named(":is(a, button, summary, .scroller)")[place.focus]?.focus({ preventScroll: true });
  scrollTo(scrollX, place.page);
  place = null;
});
