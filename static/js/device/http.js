// The address that this device was paired at, such as /d/12/.
export const home = location.pathname.match(/^\/d\/\d+\//)[0];

// Runs request(signal), and aborts it after timeoutMs. Safari 15 has no AbortSignal.timeout.
export async function withDeadline(timeoutMs, request) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  try {
    return await request(abort.signal);
  } finally {
    clearTimeout(timer);
  }
}

// Resolves to {status, body}, where body is null unless it was JSON. Rejects if the server was not reached in time.
export function exchange(url, { json, timeoutMs = 4000 } = {}) {
  const post = json && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(json) };
  return withDeadline(timeoutMs, async (signal) => {
    const response = await fetch(url, { cache: "no-store", signal, ...post });
    return { status: response.status, body: await response.json().catch(() => null) };
  });
}

// crypto.randomUUID does not exist over plain HTTP.
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  bytes[6] = (bytes[6] & 0x0f) | 0x40;
  bytes[8] = (bytes[8] & 0x3f) | 0x80;
  const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return hex.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
