// The frame around the views: the header, signing in, and which view the address asks for.
import { setToken, token } from './api.js';
import { chip, form, html, replace } from './dom.js';
import { journalView } from './journal.js';
import { connect, live, on } from './live.js';
import { overview } from './overview.js';
import { panelView } from './panel.js';

const view = /** @type {HTMLElement} */ (document.getElementById('view'));
const header = /** @type {HTMLElement} */ (document.getElementById('gateway'));
const banner = /** @type {HTMLElement} */ (document.getElementById('banner'));
const lostText = banner.textContent;
const health = html('span', { class: 'line' });
let lifetime = new AbortController();
let shown = '';

/** @param {string} text */
function useToken(text) {
  setToken(text);
  // What is shown would go on asking, without the token, until the answer to that is in.
  if (!text) replace(view);
  if (location.hash === '#/_sign-in') location.hash = '#/';
  connect();
}

function signIn() {
  const input = html('input', {
    type: 'password',
    required: true,
    autocomplete: 'current-password',
    'aria-label': 'Token',
  });
  requestAnimationFrame(() => input.focus());
  const wasRefused = token() && live.access === 'none';
  return form(
    { class: 'card narrow' },
    () => useToken(input.value.trim()),
    html('h1', {}, 'Sign in'),
    html('p', { class: 'soft' }, 'Enter the token from the gateway’s configuration.'),
    input,
    wasRefused && html('p', { class: 'bad', role: 'alert' }, 'That token is wrong.'),
    html('button', { class: 'primary' }, 'Sign in'),
  );
}

/**
 * @param {string} part
 * @param {string} status
 */
function statusChip(part, status) {
  return chip(`${part} ${status}`, status === 'online' ? 'good' : 'bad');
}

function drawHealth() {
  const { name, mqtt, sparkplug, store, webhooks } = live.gateway;
  const hookFails = webhooks?.some((each) => each.status === 'failing');
  replace(
    health,
    name && html('span', { class: 'soft' }, name),
    name && !mqtt && !sparkplug && chip('no broker', 'soft'),
    mqtt && statusChip('broker', mqtt.status),
    hookFails && chip('webhook failing', 'bad'),
    mqtt?.reason && html('small', { class: 'bad' }, mqtt.reason),
    sparkplug && statusChip('Sparkplug', sparkplug.status),
    sparkplug?.reason && html('small', { class: 'bad' }, sparkplug.reason),
    store?.status === 'failing' && chip(`store: ${store.reason}`, 'bad'),
  );
}

function drawHeader() {
  const signedIn = token() && live.access !== 'none';
  drawHealth();
  replace(
    header,
    health,
    live.access !== 'none' && html('a', { href: '#/_journal', class: 'link' }, 'Journal'),
    live.access === 'read' && chip('read only', 'warn'),
    signedIn && html('button', { click: () => useToken('') }, 'Sign out'),
    !signedIn &&
      live.access === 'read' &&
      html('a', { href: '#/_sign-in', class: 'chip' }, 'Sign in'),
  );
}

function wantedId() {
  const id = location.hash.split('/')[1] ?? '';
  if (id || live.panels.size !== 1) return id;
  const [onlyId] = live.panels.keys();
  return onlyId;
}

function draw() {
  lifetime.abort();
  lifetime = new AbortController();
  shown = wantedId();
  const panel = live.panels.get(shown);
  document.title = panel ? `${panel.id} · hmtgw` : 'hmtgw';
  drawHeader();
  if (live.access === 'none' || shown === '_sign-in') replace(view, signIn());
  else if (shown === '_journal')
    replace(view, journalView(location.hash.split('/')[2] ?? '', lifetime.signal));
  else if (panel) replace(view, panelView(panel, lifetime.signal));
  else replace(view, overview(lifetime.signal));
}

on('reset', draw);
on('summary', drawHealth);
on('connection', (message) => {
  banner.hidden = message.up;
  banner.textContent = message.reason || lostText;
});
addEventListener('hashchange', () => {
  if (wantedId() !== shown) draw();
});
connect();
