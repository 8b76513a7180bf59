// What the console tells the server, and whether that was stored.

import { fetchInTime } from "../room-watch.js";

/**
 * @typedef {object} Reply
 * @property {any} [state] The run's state, given only if the request was stored.
 * @property {string} [cause] Otherwise why not, as a sentence.
 * @property {boolean} [final] Sending it again would not help.
 */

/** @returns {HTMLInputElement[]} */
const tokenFields = () => [...document.getElementsByTagName("input")].filter(({ name }) => name === "csrfmiddlewaretoken");

/**
 * Signing in again in another tab spoils the token in every form of this page.
 * @param {string} token
 */
export function renewToken(token) {
  for (const field of tokenFields()) field.value = token;
}

/**
 * Never rejects.
 * @param {string} url
 * @param {URLSearchParams | string} body A form's fields, or JSON.
 * @returns {Promise<Reply>}
 */
export async function post(url, body) {
  const headers = new Headers({ Accept: "application/json", "X-CSRFToken": tokenFields()[0].value });
  if (typeof body === "string") headers.set("Content-Type", "application/json");
  const answer = await fetchInTime(url, { method: "POST", headers, body }).catch(() => null);
  if (!answer) return { cause: "The server did not answer." };
  const { status, redirected } = answer.response;
  if (redirected) return { cause: "You are signed out." };
  const { state, error } = parse(answer.text);
  if (status === 200 && state) return { state };
  return { cause: error ?? `The server answered with error ${status}.`, final: status === 400 || status === 404 };
}

/**
 * @param {string} text
 * @returns {{state?: any, error?: string}}
 */
function parse(text) {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {}; // an error page
  }
}
