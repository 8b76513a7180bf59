// Fetches a clip whole. That may take any time, but may not stand still: a connection can die without closing.

const STALL_MS = 10000;

/**
 * Rejects once no byte has come for STALL_MS.
 * @param {string} url
 * @returns {Promise<{status: number, blob: Blob | null}>} the blob is null unless the status is 200
 */
export async function download(url) {
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), STALL_MS);
  try {
    const response = await fetch(url, { cache: "no-store", signal: abort.signal });
    if (response.status !== 200 || !response.body) return { status: response.status, blob: null };
    const reader = response.body.getReader();
    const parts = []; // blobs, which the browser may keep on disk
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      clearTimeout(timer);
      timer = setTimeout(() => abort.abort(), STALL_MS);
      parts.push(new Blob([part.value]));
    }
    return { status: 200, blob: new Blob(parts, { type: response.headers.get("Content-Type") ?? "" }) };
  } finally {
    clearTimeout(timer);
  }
}
