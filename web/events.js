// Events as they happen, and the frame trace. Both show the newest first.
import { html, oncePerFrame, replace } from './dom.js';
import { dated, describe } from './entries.js';
import { onPanel, openSocket } from './live.js';

/** @typedef {import('./live.js').Message} Message */

const TRACE_LIMIT = 200;

/**
 * @param {string} time
 * @param {import('./dom.js').Child[]} content
 */
function entry(time, ...content) {
  return html(
    'li',
    {},
    html('time', { class: 'soft mono', datetime: time }, dated(time)),
    html('span', {}, ...content),
  );
}

/** @param {Message} event */
function eventEntry(event) {
  return entry(event.time, html('b', {}, event.kind), ` ${describe(event)}`);
}

/** @param {Message} frame */
function frameEntry(frame) {
  const arrow = frame.direction === 'out' ? '→' : '←';
  const bytes = html('div', { class: 'soft mono' }, frame.hex);
  return entry(frame.time, `${arrow} ${frame.meaning}`, bytes);
}

/** @param {import('./panel.js').Context} context */
export function eventsTab({ panel, signal }) {
  const list = html('ol', {
    class: 'log scroll',
    id: 'events',
    tabindex: 0,
    'aria-label': 'Events',
  });
  const empty = html('p', { class: 'soft' }, 'Nothing has happened on the panel yet.');
  const draw = () => {
    empty.hidden = panel.events.length > 0;
    replace(list, ...panel.events.map(eventEntry).reverse());
  };
  onPanel(panel, 'event', oncePerFrame(draw), signal);
  draw();
  const link = html('a', { href: `#/_journal/${panel.id}`, class: 'link' }, 'the journal');
  const more = html('small', { class: 'soft' }, 'Earlier events are in ', link, '.');
  return html('div', { class: 'stack' }, list, empty, more);
}

/**
 * The trace has a socket of its own, so the gateway only produces it while this tab is open.
 * @param {import('./panel.js').Context} context
 */
export function traceTab({ panel, signal }) {
  /** @type {Message[]} */
  const frames = [];
  const list = html('ol', {
    class: 'log scroll',
    id: 'trace',
    tabindex: 0,
    'aria-label': 'Frames',
  });
  const paused = html('input', { type: 'checkbox' });
  const everything = html('input', { type: 'checkbox' });
  const redraw = oncePerFrame(() => replace(list, ...frames.map(frameEntry).reverse()));
  // An ack is routine if the frame before it was.
  let routine = false;
  const socket = openSocket({ panels: panel.id, kinds: 'trace' }, (message) => {
    if (message.type !== 'trace') return;
    if (message.meaning !== 'ack') routine = /heartbeat|canary|touch poll/.test(message.meaning);
    if (paused.checked || (routine && !everything.checked)) return;
    frames.push(message);
    if (frames.length > TRACE_LIMIT) frames.shift();
    redraw();
  });
  socket.onopen = () => {
    if (signal.aborted) socket.close();
    else list.setAttribute('data-open', '');
  };
  signal.addEventListener('abort', () => {
    if (socket.readyState === WebSocket.OPEN) socket.close();
  });
  return html(
    'div',
    { class: 'stack' },
    html(
      'div',
      { class: 'line' },
      html('span', { class: 'soft' }, 'Frames on the line, while this tab is open.'),
      html('label', {}, everything, ' Heartbeats too'),
      html('label', {}, paused, ' Pause'),
    ),
    list,
  );
}
