// The gateway's REST API. Addresses are relative, so that the page also works below a proxy's path.

/** @typedef {{code: string, message: string}} Failure */
/** @typedef {{ok: boolean, result?: any, error?: Failure}} Result */

export const API = new URL('../api/v1/', import.meta.url).href;
const TOKEN_KEY = 'hmtgw-token';
const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

const NO_UPGRADE =
  'The gateway answers, but its WebSocket does not open. A proxy must pass on the headers ' +
  'Upgrade and Connection over HTTP/1.1, and at most 64 clients may be connected.';

/** @type {Result} */
export const LOST = {
  ok: false,
  error: { code: 'offline', message: 'The gateway cannot be reached; try again.' },
};

/** @type {string | null} */
let lentToken = null;

export function token() {
  return lentToken ?? sessionStorage.getItem(TOKEN_KEY) ?? '';
}

/**
 * Uses this token without storing it. A frame may be denied the storage, and must not pick up the
 * token of another frame.
 * @param {string} text
 */
export function lendToken(text) {
  lentToken = text;
}

/** @param {string} text */
export function setToken(text) {
  sessionStorage.setItem(TOKEN_KEY, text);
}

/** @returns {Record<string, string>} */
function headers() {
  const bytes = String.fromCharCode(...new TextEncoder().encode(token()));
  return bytes ? { Authorization: `Bearer ${bytes}` } : {};
}

/** @param {string} part A JSON string or number. */
function quoteLongInteger(part) {
  return /^-?\d{16,}$/.test(part) ? `"${part}"` : part;
}

/**
 * JSON.parse, except that an integer too large for a double becomes its digits, as a string.
 * @param {string} text
 */
export function parseExact(text) {
  if (!/\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text.replace(STRING_OR_NUMBER, quoteLongInteger));
}

/** @param {string} path */
export async function fetchOk(path) {
  const response = await fetch(API + path, {
    headers: headers(),
    signal: AbortSignal.timeout(5000),
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => null);
  throw new Error(`The gateway says: ${answer?.error?.message ?? response.status}.`);
}

/** @param {string} path */
export async function get(path) {
  const response = await fetchOk(path);
  return parseExact(await response.text());
}

/**
 * A browser does not tell why a WebSocket has failed. This request carries an Origin too.
 * @returns {Promise<string>} Empty if the gateway cannot be reached at all.
 */
export async function explainSocketFailure() {
  const options = { method: 'OPTIONS', signal: AbortSignal.timeout(5000) };
  const response = await fetch(`${API}ws`, options).catch(() => null);
  if (response?.ok) return NO_UPGRADE;
  const answer = await response?.json().catch(() => null);
  return answer?.error ? `The gateway refuses this page: ${answer.error.message}.` : '';
}

/**
 * @param {string} path
 * @param {string | Blob} body
 * @param {(share: number) => void} [onProgress]
 * @returns {Promise<Result>}
 */
export function post(path, body, onProgress) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open('POST', API + path);
    for (const [name, value] of Object.entries(headers())) request.setRequestHeader(name, value);
    request.upload.onprogress = (event) => onProgress?.(event.loaded / event.total);
    request.onloadend = () => {
      const isJson = request.getResponseHeader('Content-Type') === 'application/json';
      resolve(isJson ? parseExact(request.responseText) : LOST);
    };
    request.send(body);
  });
}

/**
 * Gets a list about once a second until the signal ends that. A long list is got less often.
 * @param {string} path
 * @param {(list: any[]) => void} take
 * @param {AbortSignal} signal
 */
export async function keepGetting(path, take, signal) {
  while (!signal.aborted) {
    const list = await get(path).catch(() => null);
    if (list && !signal.aborted) take(list);
    await new Promise((resolve) => setTimeout(resolve, 1000 + 2 * (list?.length ?? 2000)));
  }
}
