// What is known about the gateway, kept current over its WebSocket.
import { API, LOST, explainSocketFailure, get, parseExact, token } from './api.js';

/** @typedef {import('./api.js').Result} Result */
/** @typedef {number | string | null} Value */
/** @typedef {{type: string, panel: string, [field: string]: any}} Message */
/** @typedef {{status: string, reason: string}} Health */
/**
 * @typedef {object} Summary
 * @property {string} status
 * @property {string | null} reason
 * @property {string} protocol
 * @property {string} device
 * @property {boolean} simulated
 * @property {Record<string, any>} info
 * @property {Record<string, number>} counters
 */
/**
 * @typedef {object} Panel
 * @property {string} id
 * @property {Summary} summary
 * @property {Map<string, Value>} values By path, and "page".
 * @property {Map<string, number[]>} trends
 * @property {Message[]} events Oldest first.
 */

const EVENT_LIMIT = 200;
export const TREND_LENGTH = 40;
const RETRY_MS = 1000;
const REFRESH_MS = 2000;
const KINDS = ['state', 'status', 'event', 'progress', 'error', 'beep'];

export const live = {
  /** @type {Map<string, Panel>} */
  panels: new Map(),
  /** @type {{name?: string, mqtt?: Health, sparkplug?: Health, store?: Health,
   *   webhooks?: Health[]}} */
  gateway: {},
  access: 'none',
};

/** @type {WebSocket | null} */
let socket = null;
/** @type {Map<number, (result: Result) => void>} */
const waiting = new Map();
const listeners = new EventTarget();
let lastId = 0;
let retry = 0;
let onlyPanel = '';

/**
 * Call it before connect(), to hear nothing of the other panels.
 * @param {string} id
 */
export function watchOnly(id) {
  onlyPanel = id;
}

/**
 * Besides the socket's message types there are "summary", "connection" and "reset".
 * @param {string} type
 * @param {(message: Message) => void} listener
 * @param {AbortSignal} [signal]
 */
export function on(type, listener, signal) {
  /** @param {Event} event */
  const unwrap = (event) => listener(/** @type {CustomEvent} */ (event).detail);
  listeners.addEventListener(type, unwrap, { signal });
}

/**
 * @param {Panel} panel
 * @param {string} type
 * @param {(message: Message) => void} listener
 * @param {AbortSignal} signal
 */
export function onPanel(panel, type, listener, signal) {
  /** @param {Message} message */
  const filter = (message) => {
    if (message.panel === panel.id) listener(message);
  };
  on(type, filter, signal);
}

/**
 * @param {string} type
 * @param {object} detail
 */
function tell(type, detail = {}) {
  listeners.dispatchEvent(new CustomEvent(type, { detail }));
}

/**
 * @param {Panel} panel
 * @param {Record<string, Value>} values
 */
function takeValues(panel, values) {
  for (const [path, value] of Object.entries(values)) {
    if (panel.values.get(path) === value) continue;
    panel.values.set(path, value);
    if (typeof value !== 'number') continue;
    const trend = panel.trends.get(path) ?? [];
    trend.push(value);
    if (trend.length > TREND_LENGTH) trend.shift();
    panel.trends.set(path, trend);
  }
}

/** @type {Record<string, (message: Message, panel: Panel) => void>} */
const handlers = {
  state: (message, panel) => takeValues(panel, message.values),
  status(message, panel) {
    panel.summary = /** @type {any} */ (message);
    tell('summary');
  },
  event(message, panel) {
    panel.events.push(message);
    if (panel.events.length > EVENT_LIMIT) panel.events.shift();
  },
};

/** @param {Message} snapshot */
function takeSnapshot(snapshot) {
  const old = live.panels;
  live.gateway = snapshot.gateway;
  live.access = snapshot.access;
  live.panels = new Map();
  for (const summary of snapshot.panels) {
    const events = old.get(summary.id)?.events ?? [];
    const panel = { id: summary.id, summary, values: new Map(), trends: new Map(), events };
    takeValues(panel, summary.values);
    live.panels.set(panel.id, panel);
  }
  tell('connection', { up: true });
  tell('reset');
}

/** @param {Message} message */
function receive(message) {
  const panel = live.panels.get(message.panel);
  if (message.type === 'snapshot') takeSnapshot(message);
  if (message.type === 'result') {
    waiting.get(message.request_id)?.(/** @type {any} */ (message));
    waiting.delete(message.request_id);
  }
  if (panel) handlers[message.type]?.(message, panel);
  tell(message.type, message);
}

/** A browser cannot set a WebSocket's headers, so the token travels as a subprotocol. */
function subprotocols() {
  if (!token()) return ['hmtgw'];
  const bytes = new TextEncoder().encode(token());
  const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
  return ['hmtgw', `bearer.${hex}`];
}

/**
 * @param {Record<string, string>} query
 * @param {(message: Message) => void} listener
 */
export function openSocket(query, listener) {
  const url = new URL(`${API}ws?${new URLSearchParams(query)}`);
  url.protocol = url.protocol.replace('http', 'ws');
  const opened = new WebSocket(url, subprotocols());
  opened.onmessage = (event) => listener(parseExact(event.data));
  return opened;
}

function disconnect() {
  clearTimeout(retry);
  if (socket) {
    socket.onclose = null;
    socket.onmessage = null;
    socket.close();
  }
  socket = null;
  for (const resolve of waiting.values()) resolve(LOST);
  waiting.clear();
}

/** @param {string} [reason] */
function lose(reason) {
  disconnect();
  tell('connection', { up: false, reason });
  retry = setTimeout(connect, RETRY_MS);
}

async function failToOpen() {
  const failed = socket;
  const reason = await explainSocketFailure();
  if (socket === failed) lose(reason);
}

export async function connect() {
  disconnect();
  const answer = await get('access').catch(() => lose());
  if (!answer) return;
  disconnect();
  live.access = answer.access;
  if (live.access === 'none') {
    takeSnapshot({ type: 'snapshot', panel: '', gateway: {}, access: 'none', panels: [] });
    return;
  }
  const since = ['0'];
  for (const panel of live.panels.values()) {
    const lastSeen = panel.events.at(-1)?.seq ?? 0;
    since.push(`${panel.id}:${lastSeen}`);
  }
  const query = { panels: onlyPanel, kinds: KINDS.join(), since: since.join() };
  const opening = openSocket(query, receive);
  opening.onclose = failToOpen;
  opening.onopen = () => {
    opening.onclose = () => lose();
  };
  socket = opening;
}

/**
 * Sends a write or a command.
 * @param {object} request
 * @returns {Promise<Result>}
 */
export function ask(request) {
  if (socket?.readyState !== WebSocket.OPEN) return Promise.resolve(LOST);
  const id = ++lastId;
  socket.send(JSON.stringify({ ...request, request_id: id }));
  return new Promise((resolve) => waiting.set(id, resolve));
}

// Counters are not pushed. Asking for them also finds a connection that has died silently.
async function refresh() {
  if (socket?.readyState !== WebSocket.OPEN) return;
  const answers = await Promise.all([get('gateway'), get('panels')]).catch(() => lose());
  if (!answers) return;
  const [gateway, summaries] = answers;
  live.gateway = gateway;
  for (const summary of summaries) {
    const panel = live.panels.get(summary.id);
    if (panel) panel.summary = summary;
  }
  tell('summary');
}

setInterval(refresh, REFRESH_MS);
