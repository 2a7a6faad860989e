// The tab with the state and the last error of each rule.
import { keepGetting } from './api.js';
import { chip, html, replace } from './dom.js';
import { dated } from './entries.js';

/**
 * @typedef {object} Rule
 * @property {string} name
 * @property {string} when
 * @property {string} state
 * @property {string | null} since
 * @property {string | null} error
 * @property {string | null} error_time
 * @property {boolean} failing
 */

/** @type {Record<string, string>} */
const TONES = { active: 'good', pending: 'warn' };
/** @type {Record<string, string>} */
const NOTES = {
  unknown: 'It reads something that has no value yet.',
  pending: 'Its condition is true, but not for long enough yet.',
  ended: 'It was ended while its condition is still true.',
};

/** @param {string} time */
function toSeconds(time) {
  return dated(time).slice(0, -4);
}

/** @param {Rule} rule */
function item({ name, when, state, since, error, error_time: errorTime, failing }) {
  const lastError = `Last error, ${toSeconds(errorTime ?? new Date().toISOString())}: ${error}`;
  return html(
    'li',
    { 'data-rule': name },
    html(
      'div',
      { class: 'line' },
      html('strong', {}, name),
      chip(state, TONES[state] ?? 'soft'),
      failing && chip('failing', 'bad'),
      since && html('small', { class: 'soft' }, `since ${toSeconds(since)}`),
    ),
    html('small', { class: 'mono soft' }, when),
    !failing && NOTES[state] && html('small', { class: 'soft' }, NOTES[state]),
    error && html('small', { class: failing ? 'bad' : 'warn' }, lastError),
  );
}

/** @param {import('./panel.js').Context} context */
export function rulesTab({ panel, signal }) {
  const list = html('ul', { class: 'scroll rules', 'aria-label': 'Rules' });
  let shown = '';
  const show = (/** @type {Rule[]} */ rules) => {
    // Drawing the same again would undo the reader's selection of a text.
    if (JSON.stringify(rules) === shown) return;
    shown = JSON.stringify(rules);
    replace(list, ...rules.map(item));
  };
  keepGetting(`panels/${panel.id}/rules`, show, signal);
  return list;
}
