export const byId = (id) => document.getElementById(id);

// Text children stay text, whatever a study's wording holds.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Leaves unchanged text alone, so that screen readers do not repeat it.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Only over HTTPS or on localhost. Elsewhere the device's own settings have to keep it awake.
export function stayAwake() {
  const ask = () => navigator.wakeLock?.request("screen").catch(() => {});
  document.addEventListener("visibilitychange", ask);
  ask();
}
