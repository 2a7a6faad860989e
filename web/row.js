// One row of the table of values.
import { html, replace, svg } from './dom.js';
import { editorFor } from './editors.js';
import { TREND_LENGTH, ask } from './live.js';

/** @typedef {import('./panel.js').Context} Context */
/** @typedef {import('./panel.js').Variable} Variable */

const KEPT = 'is kept until the panel is back.';
const TONES = { pending: 'warn', confirmed: 'good', sent: 'good', refused: 'bad' };

/** @param {number[]} trend */
function trendPoints(trend) {
  const low = Math.min(...trend);
  const range = Math.max(...trend) - low || 1;
  const step = 72 / Math.min(Math.max(trend.length - 1, 1), TREND_LENGTH);
  const points = trend.map((value, index) => {
    const share = (value - low) / range;
    return `${index * step},${20 - share * 18}`;
  });
  return points.join(' ');
}

/** @param {Variable} variable */
export function placeOf(variable) {
  if (variable.virtual) return 'virtual';
  const part = variable.bit === undefined ? variable.byte : `bit ${variable.bit}`;
  return [variable.type, variable.address ?? 'field', part].filter(Boolean).join(' ');
}

/**
 * @typedef {object} Source
 * @property {string} name
 * @property {string} [topic]
 * @property {string} [url]
 * @property {number | null} age_s
 * @property {string | null} last_payload
 * @property {string | null} error
 */

/** @param {number} seconds */
function ago(seconds) {
  if (seconds < 120) return `${seconds} s ago`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min ago`;
  if (seconds < 172800) return `${Math.floor(seconds / 3600)} h ago`;
  return `${Math.floor(seconds / 86400)} days ago`;
}

export class Row {
  /**
   * @param {Context} context
   * @param {string} path
   * @param {Variable} [variable]
   */
  constructor(context, path, variable) {
    const name = variable?.name ?? path;
    const { selection } = context;
    this.panel = context.panel;
    this.path = path;
    this.variable = variable;
    this.kept = false;
    this.searchText = `${name} ${variable ? placeOf(variable) : ''}`.toLowerCase();
    const job = {
      name,
      readOnly: !context.canWrite || Boolean(variable?.read_only),
      write: (/** @type {string} */ value) => this.write(value),
      current: () => this.panel.values.get(path),
    };
    this.editor = editorFor(job, variable, context.layout);
    this.line = svg('polyline');
    this.fate = html('span', { class: 'fate', role: 'cell' });
    this.why = html('small', { class: 'why bad', role: 'cell' });
    this.source = variable?.source && html('small', { class: 'source soft', role: 'cell' });
    const place = variable && html('small', { class: 'soft mono' }, placeOf(variable));
    const trend = svg(
      'svg',
      { class: 'trend', viewBox: '0 0 72 22', preserveAspectRatio: 'none', 'aria-hidden': 'true' },
      this.line,
    );
    const isText = (variable?.type ?? path).startsWith('str');
    const pointing = {
      pointermove: () => selection.point(variable),
      pointerleave: () => selection.point(undefined),
      click: () => selection.select(variable),
      focusin: () => selection.select(variable),
    };
    this.element = html(
      'div',
      { class: isText ? 'value text' : 'value', role: 'row', 'data-path': path, ...pointing },
      html('span', { role: 'rowheader', class: variable ? '' : 'mono' }, name, place),
      html('span', { role: 'cell' }, this.editor.element),
      html('span', { role: 'cell', class: 'soft' }, variable?.unit),
      trend,
      this.fate,
      this.why,
      this.source,
    );
    this.draw();
  }

  draw() {
    this.editor.show(this.panel.values.get(this.path));
    this.line.setAttribute('points', trendPoints(this.panel.trends.get(this.path) ?? []));
  }

  /**
   * @param {keyof TONES} fate
   * @param {string} [why]
   */
  mark(fate, why) {
    this.fate.className = `fate ${TONES[fate]}`;
    this.why.className = `why ${TONES[fate]}`;
    replace(this.fate, fate);
    replace(this.why, why);
  }

  /** @param {string} value */
  async write(value) {
    this.mark('pending');
    const { path, variable } = this;
    // A plain write would change only the panel, and not the device behind it.
    const request = variable?.target
      ? { type: 'cmd', command: 'input', params: { variable: variable.name, value } }
      : { type: 'write', path, value };
    const { result, error } = await ask({ ...request, panel: this.panel.id });
    this.kept = Boolean(result?.pending);
    if (error) this.mark(error.code === 'timeout' ? 'pending' : 'refused', error.message);
    else if (this.kept) this.mark('pending', `${result.value ?? 'It'} ${KEPT}`);
    else this.mark(variable?.target ? 'sent' : 'confirmed');
    return !error;
  }

  /** @param {Source} source */
  showSource({ topic, url, age_s: age, last_payload: payload, error }) {
    if (!this.source) return;
    replace(
      this.source,
      html(
        'span',
        { class: age === null ? 'warn' : '' },
        `${topic ?? url}, ${age === null ? 'no message yet' : ago(age)}`,
      ),
      payload && html('span', { class: 'mono payload', title: payload }, payload),
      error && html('span', { class: 'bad' }, error),
    );
  }

  /** The panel has reported this value. */
  arrived() {
    if (this.kept) this.mark('confirmed');
    this.kept = false;
  }
}
