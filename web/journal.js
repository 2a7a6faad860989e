// The journal, newest first, with its filters and its export.
import { fetchOk, get } from './api.js';
import { html, replace } from './dom.js';
import { dated, describe } from './entries.js';
import { live } from './live.js';

/** @typedef {import('./entries.js').Entry} Entry */

const PAGE_SIZE = 100;
const ROW_LIMIT = 5000;
const REFRESH_MS = 1000;
// Each request brings 1,000 entries, and a spreadsheet takes about a million rows.
const EXPORT_REQUEST_LIMIT = 1000;
const KINDS = 'touch key value page status restart target command rule gateway'.split(' ');

/** @param {Entry} entry */
function row(entry) {
  const isBad = entry.ok === false || entry.status === 'offline' || entry.kind === 'restart';
  const remarks = [
    entry.reason ?? (entry.ok === false && 'failed'),
    entry.origin === 'remote' && 'by a remote client',
    entry.secret && 'secret',
    entry.skipped && `${entry.skipped} left out before this`,
    entry.restless && 'restless, so only one an hour is kept',
  ].filter(Boolean);
  return html(
    'li',
    { 'data-kind': entry.kind },
    html('time', { class: 'soft mono', datetime: entry.time }, dated(entry.time)),
    html('span', {}, entry.panel),
    html('b', { class: isBad || entry.action === 'unclean_end' ? 'bad' : '' }, entry.kind),
    html(
      'span',
      { class: 'what' },
      describe(entry),
      remarks.length > 0 && html('small', { class: 'soft' }, remarks.join('; ')),
    ),
  );
}

/**
 * @param {string} id
 * @param {string} all The title of the choice that filters nothing.
 * @param {string[][]} choices Each is a value and its title.
 */
function chooser(id, all, choices) {
  const options = choices.map(([value, title]) => html('option', { value }, title ?? value));
  return html('select', { id }, new Option(all, ''), ...options);
}

/** @param {BlobPart[]} parts */
function download(parts) {
  // Without the byte order mark, Excel takes the file for another encoding than UTF-8.
  const href = URL.createObjectURL(new Blob(['\uFEFF', ...parts], { type: 'text/csv' }));
  html('a', { href, download: 'journal.csv' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

class Journal {
  /** @param {string} panel The one to start with, or empty for all. */
  constructor(panel) {
    const panels = [...live.panels.keys()].map((id) => [id]);
    const kinds = [['touch,key,value,page', 'Events'], ['status,restart,gateway', 'Outages']];
    this.filters = {
      panel: chooser('journal-panel', 'All panels', panels),
      kinds: chooser('journal-kinds', 'All kinds', [...kinds, ...KINDS.map((kind) => [kind])]),
      from: html('input', { id: 'journal-from', type: 'datetime-local' }),
      to: html('input', { id: 'journal-to', type: 'datetime-local' }),
    };
    this.filters.panel.value = live.panels.has(panel) ? panel : '';
    this.list = html('ol', { class: 'journal', id: 'journal', 'aria-label': 'Journal' });
    this.note = html('p', { class: 'soft', role: 'status' });
    this.exportNote = html('span', { class: 'soft', role: 'status' });
    this.older = html('button', { hidden: true, click: () => this.loadOlder() }, 'Show older');
    this.exporter = html('button', { id: 'export', click: () => this.export() }, 'Export CSV');
    /** @type {Entry[]} Newest first. */
    this.entries = [];
    /** Counts the changes of the list, so that an answer for an earlier state of it is ignored. */
    this.version = 0;
    this.isRefreshing = false;
  }

  /** @param {Record<string, string | number>} more */
  path(more) {
    const query = new URLSearchParams();
    for (const [name, { value, type }] of Object.entries(this.filters)) {
      if (value) query.set(name, type === 'datetime-local' ? new Date(value).toISOString() : value);
    }
    for (const [name, value] of Object.entries(more)) query.set(name, String(value));
    return `journal?${query}`;
  }

  /**
   * @param {Record<string, number>} range
   * @returns {Promise<{entries: Entry[], next: number | null} | null>} Null if it is of no use.
   */
  async load(range) {
    const { version } = this;
    const path = this.path({ order: 'newest', limit: PAGE_SIZE, ...range });
    const page = await get(path).catch((error) => replace(this.note, error.message));
    if (!page || version !== this.version) return null;
    const isEmpty = !page.entries.length && !this.entries.length;
    replace(this.note, isEmpty && 'No entry fits these filters.');
    return page;
  }

  restart() {
    this.version += 1;
    this.entries = [];
    this.older.hidden = true;
    replace(this.list);
    this.loadNewer();
  }

  async refresh() {
    if (this.isRefreshing || document.hidden) return;
    this.isRefreshing = true;
    await this.loadNewer();
    this.isRefreshing = false;
  }

  async loadNewer() {
    const page = await this.load({ after: this.entries[0]?.id ?? 0 });
    if (!page?.entries.length) return;
    this.version += 1;
    this.entries.unshift(...page.entries);
    this.list.prepend(...page.entries.map(row));
    // If more are new than a page holds, the rows below them would follow after a gap.
    const kept = page.next ? page.entries.length : ROW_LIMIT;
    if (page.next || this.entries.length > kept) this.older.hidden = false;
    this.entries.splice(kept);
    while (this.list.children.length > kept) this.list.lastChild?.remove();
  }

  async loadOlder() {
    if (this.entries.length >= ROW_LIMIT) {
      replace(this.exportNote, `The list ends at ${ROW_LIMIT} entries; set “To”, or export them.`);
      return;
    }
    const last = this.entries.at(-1);
    const path = this.path({ order: 'newest', limit: PAGE_SIZE, before: last?.id });
    const page = await get(path).catch((error) => replace(this.note, error.message));
    if (!page || last !== this.entries.at(-1)) return;
    this.entries.push(...page.entries);
    this.list.append(...page.entries.map(row));
    this.older.hidden = !page.next;
  }

  /** The gateway makes the CSV, so the page's export is as safe to open as that of the API. */
  async export() {
    const path = this.path({ format: 'csv' });
    const parts = [];
    /** @type {string | null} */
    let after = '0';
    this.exporter.disabled = true;
    try {
      while (after && parts.length < EXPORT_REQUEST_LIMIT) {
        const response = await fetchOk(`${path}&after=${after}`);
        const text = await response.text();
        parts.push(parts.length ? text.slice(text.indexOf('\n') + 1) : text);
        after = response.headers.get('Journal-Next');
      }
      download(parts);
      replace(this.exportNote, after && 'The file ends after a million entries; set “From”.');
    } catch (error) {
      replace(this.exportNote, `The export has failed. ${/** @type {Error} */ (error).message}`);
    }
    this.exporter.disabled = false;
  }
}

/**
 * @param {string} panel
 * @param {AbortSignal} signal
 */
export function journalView(panel, signal) {
  const journal = new Journal(panel);
  const titles = ['Panel', 'Kind', 'From', 'To'];
  const fields = Object.values(journal.filters).map((filter, index) =>
    html('label', {}, titles[index], filter),
  );
  const timer = setInterval(() => journal.refresh(), REFRESH_MS);
  signal.addEventListener('abort', () => clearInterval(timer));
  journal.restart();
  return html(
    'section',
    { class: 'card' },
    html('div', { class: 'line' }, html('h1', { class: 'grow' }, 'Journal'), journal.exporter),
    html('div', { class: 'fields filters', change: () => journal.restart() }, ...fields),
    journal.exportNote,
    journal.note,
    journal.list,
    journal.older,
  );
}
