// The page at /embed/{id}: one panel's mirror, filling a frame of somebody else's dashboard.
import { get, lendToken } from './api.js';
import { html, replace } from './dom.js';
import { connect, live, on, watchOnly } from './live.js';
import { screenAlone } from './screen.js';
import { Selection } from './selection.js';

const LOST = 'The connection to the gateway is lost, and what you see may be old. Trying again…';
const NO_TOKEN = 'The token is missing or wrong. Add #token=… to this address.';
const RETRY_MS = 2000;

const view = /** @type {HTMLElement} */ (document.getElementById('view'));
const banner = /** @type {HTMLElement} */ (document.getElementById('banner'));
const id = decodeURIComponent(location.pathname.split('/').at(-1) ?? '');
const noPanel = `The gateway has no panel “${id}”.`;
let lifetime = new AbortController();

/** URLSearchParams is no use here, since it would turn the "+" of a token into a space. */
function tokenInAddress() {
  const text = /[#&]token=([^&]*)/.exec(location.hash)?.[1] ?? '';
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** @param {string} text */
function say(text) {
  replace(view, html('p', { class: 'notice', role: 'alert' }, text));
}

async function draw() {
  lifetime.abort();
  lifetime = new AbortController();
  const { signal } = lifetime;
  const panel = live.panels.get(id);
  if (!panel) {
    say(live.access === 'none' ? NO_TOKEN : noPanel);
    return;
  }
  const requests = ['variables', 'cmd', 'layout'].map((part) => get(`panels/${id}/${part}`));
  const [variables, commands, layout] = await Promise.all(requests).catch(() => []);
  if (signal.aborted) return;
  // Nobody may be there to reload a dashboard on a wall.
  if (!layout) {
    say('The panel’s details could not be loaded. Trying again…');
    setTimeout(() => signal.aborted || draw(), RETRY_MS);
    return;
  }
  const canWrite = live.access === 'write';
  const selection = new Selection();
  const context = { panel, variables, commands, actions: [], layout, selection, canWrite, signal };
  replace(view, screenAlone(context));
}

/** @param {import('./live.js').Message} message */
async function showConnection({ up, reason }) {
  banner.hidden = up;
  if (up) return;
  banner.textContent ||= LOST;
  // The gateway also closes a socket that asks for an unknown panel.
  const panels = await get('panels').catch(() => null);
  const isUnknown = panels?.every((/** @type {{id: string}} */ each) => each.id !== id);
  banner.textContent = isUnknown ? noPanel : reason || LOST;
}

function start() {
  lendToken(tokenInAddress());
  connect();
}

document.title = `${id} · hmtgw`;
watchOnly(id);
on('reset', draw);
on('connection', showConnection);
addEventListener('hashchange', start);
start();
