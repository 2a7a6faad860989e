// The table of values. Only rows in sight are redrawn, so thousands may change at once.
import { keepGetting } from './api.js';
import { form, html, oncePerFrame, replace } from './dom.js';
import { ask, onPanel } from './live.js';
import { Row } from './row.js';

/** @typedef {import('./panel.js').Context} Context */
/** @typedef {import('./panel.js').Variable} Variable */

const TYPES = ['n16', 'n32', 'n64', 'u8', 'u16', 'u32', 'f32', 'f64', 'str'];

/** @param {Context} context */
function addressForm({ panel, commands, canWrite }) {
  if (!canWrite || !commands.some((command) => command.name === 'read')) return null;
  const type = html(
    'select',
    { 'aria-label': 'Type' },
    ...TYPES.map((name) => html('option', {}, name)),
  );
  const address = html('input', {
    class: 'grow',
    required: true,
    placeholder: 'Address',
    'aria-label': 'Address',
  });
  const value = html('input', { class: 'grow', placeholder: 'Value', 'aria-label': 'Value' });
  const outcome = html('p', { class: 'bad', role: 'status' });
  /** @param {object} request */
  const send = async (request) => {
    const { result, error } = await ask({ panel: panel.id, ...request });
    if (error) replace(outcome, error.message);
    else if (result.pending) replace(outcome, 'The value is kept until the panel is back.');
    else replace(outcome);
  };
  const read = () =>
    send({ type: 'cmd', command: 'read', params: { type: type.value, address: address.value } });
  const write = () =>
    send({ type: 'write', path: `${type.value}/${address.value.trim()}`, value: value.value });
  return form(
    { class: 'stack', id: 'by-address' },
    write,
    html(
      'div',
      { class: 'line' },
      type,
      address,
      value,
      html('button', { class: 'primary' }, 'Write'),
      html('button', { type: 'button', click: read }, 'Read'),
    ),
    outcome,
  );
}

class Table {
  /** @param {Context} context */
  constructor(context) {
    this.context = context;
    /** @type {Map<string, Row>} */
    this.rows = new Map();
    /** @type {Set<Row>} */
    this.inSight = new Set();
    // A variable's raw value would only repeat its row.
    const rawPaths = context.variables.map((each) => `${each.type}/${each.address}`);
    this.omitted = new Set(['page', 'backlight', ...rawPaths]);
    this.element = html('div', { class: 'scroll', role: 'table', 'aria-label': 'Values' });
    this.empty = html('p', { class: 'soft' });
    this.filter = html('input', {
      class: 'grow',
      type: 'search',
      placeholder: 'Filter',
      'aria-label': 'Filter',
      input: () => this.applyFilter(),
    });
    this.onlyPage = html('input', {
      type: 'checkbox',
      id: 'only-page',
      change: () => this.applyFilter(),
    });
    this.watcher = new IntersectionObserver((entries) => this.onSight(entries), {
      root: this.element,
      rootMargin: '200px',
    });
    this.redraw = oncePerFrame(() => this.inSight.forEach((row) => row.draw()));
    for (const variable of context.variables) this.add(`var/${variable.name}`, variable);
    this.take([...context.panel.values.keys()].sort());
    this.applyFilter();
    this.markSelected();
  }

  /** Scrolls only the table, so that the mirror stays under the pointer. */
  markSelected() {
    const { variable } = this.context.selection;
    const row = variable && this.rows.get(`var/${variable.name}`)?.element;
    this.element.querySelector('[aria-selected]')?.removeAttribute('aria-selected');
    if (!row) return;
    row.setAttribute('aria-selected', 'true');
    if (row.hidden || row.matches(':hover')) return;
    const frame = this.element.getBoundingClientRect();
    const { top, bottom } = row.getBoundingClientRect();
    if (top < frame.top || bottom > frame.bottom)
      this.element.scrollTop += top - frame.top - frame.height / 2;
  }

  /**
   * @param {string} path
   * @param {Variable} [variable]
   */
  add(path, variable) {
    const row = new Row(this.context, path, variable);
    this.rows.set(path, row);
    this.element.append(row.element);
    this.watcher.observe(row.element);
  }

  /** @param {string[]} paths */
  take(paths) {
    const before = this.rows.size;
    for (const path of paths) {
      if (!this.rows.has(path) && !this.omitted.has(path)) this.add(path);
      this.rows.get(path)?.arrived();
    }
    if (this.rows.size > before) this.applyFilter();
    this.redraw();
  }

  applyFilter() {
    const wanted = this.filter.value.trim().toLowerCase();
    let shown = 0;
    for (const row of this.rows.values()) {
      const isOnPage = row.variable && this.context.selection.onPage.has(row.variable);
      row.element.hidden = !row.searchText.includes(wanted) || (this.onlyPage.checked && !isOnPage);
      if (!row.element.hidden) shown += 1;
    }
    this.empty.hidden = shown > 0;
    replace(
      this.empty,
      this.rows.size
        ? 'No value matches the filter.'
        : 'No values yet. They appear when they are written, read or entered.',
    );
  }

  /** @param {IntersectionObserverEntry[]} entries */
  onSight(entries) {
    for (const { target, isIntersecting } of entries) {
      const row = /** @type {Row} */ (this.rows.get(target.getAttribute('data-path') ?? ''));
      if (isIntersecting) this.inSight.add(row);
      else this.inSight.delete(row);
    }
    this.redraw();
  }
}

/** @param {Context} context */
export function valuesTab(context) {
  const { panel, selection, signal } = context;
  const table = new Table(context);
  const hasPages = context.layout.displays || context.variables.some(({ field }) => field);
  const onlyPage = html('label', { class: 'line' }, table.onlyPage, 'Only the page shown');
  selection.addEventListener('variable', () => table.markSelected(), { signal });
  selection.addEventListener('page', () => table.applyFilter(), { signal });
  onPanel(panel, 'state', (message) => table.take(Object.keys(message.values)), signal);
  onPanel(
    panel,
    'error',
    (message) => table.rows.get(message.path)?.mark('refused', message.error.message),
    signal,
  );
  const showSources = (/** @type {import('./row.js').Source[]} */ sources) =>
    sources.forEach((source) => table.rows.get(`var/${source.name}`)?.showSource(source));
  if (context.variables.some(({ source }) => source))
    keepGetting(`panels/${panel.id}/sources`, showSources, signal);
  signal.addEventListener('abort', () => table.watcher.disconnect());
  return html(
    'div',
    { class: 'stack' },
    html('div', { class: 'line' }, table.filter, hasPages && onlyPage),
    table.element,
    table.empty,
    addressForm(context),
  );
}
