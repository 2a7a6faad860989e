// One panel: its status, its tabs, and its screen beside them.
import { get } from './api.js';
import { commandsTab, simulatorCard } from './commands.js';
import { html, replace } from './dom.js';
import { eventsTab, traceTab } from './events.js';
import { live } from './live.js';
import { statusCard } from './overview.js';
import { rulesTab } from './rules.js';
import { screenCard } from './screen.js';
import { Selection } from './selection.js';
import { valuesTab } from './values.js';

/**
 * @typedef {object} Variable
 * @property {string} name
 * @property {string} type
 * @property {number} scale
 * @property {number} offset
 * @property {string} [address]
 * @property {string} [unit]
 * @property {boolean} [read_only]
 * @property {boolean} [secret]
 * @property {boolean} [momentary]
 * @property {boolean} [virtual]
 * @property {object} [source]
 * @property {object} [target]
 * @property {number} [bit]
 * @property {string} [byte]
 * @property {Record<string, string>} [labels]
 * @property {Record<string, any>} [field]
 * @property {Record<string, any>} [graph]
 */
/**
 * What every part of this view gets.
 * @typedef {object} Context
 * @property {import('./live.js').Panel} panel
 * @property {Variable[]} variables
 * @property {import('./form.js').Command[]} commands
 * @property {import('./form.js').Command[]} actions Of its simulator.
 * @property {Record<string, any>} layout
 * @property {Selection} selection
 * @property {boolean} canWrite
 * @property {AbortSignal} signal Ends the part's subscriptions.
 */

const TABS = [
  { name: 'values', title: 'Values', build: valuesTab },
  { name: 'events', title: 'Events', build: eventsTab },
  { name: 'commands', title: 'Commands', build: commandsTab },
  { name: 'rules', title: 'Rules', build: rulesTab },
  { name: 'trace', title: 'Trace', build: traceTab },
];

/**
 * The tab that the address names, or the first.
 * @param {typeof TABS} offered
 */
function wantedTab(offered) {
  const name = location.hash.split('/')[2];
  return offered.find((tab) => tab.name === name) ?? offered[0];
}

/**
 * @param {Context} context
 * @param {boolean} hasRules
 */
function tabs(context, hasRules) {
  const offered = TABS.filter((tab) => hasRules || tab.name !== 'rules');
  const links = offered.map((tab) =>
    html('a', { href: `#/${context.panel.id}/${tab.name}` }, tab.title),
  );
  const body = html('div');
  let lifetime = new AbortController();
  const open = () => {
    const tab = wantedTab(offered);
    lifetime.abort();
    lifetime = new AbortController();
    for (const link of links) link.removeAttribute('aria-current');
    links[offered.indexOf(tab)].setAttribute('aria-current', 'page');
    replace(body, tab.build({ ...context, signal: lifetime.signal }));
  };
  addEventListener('hashchange', open, { signal: context.signal });
  context.signal.addEventListener('abort', () => lifetime.abort());
  open();
  return html('section', { class: 'card' }, html('nav', {}, ...links), body);
}

/**
 * Loads the panel's details, and then fills `columns` with its tabs and its screen.
 * @param {HTMLElement} columns
 * @param {import('./live.js').Panel} panel
 * @param {AbortSignal} signal
 */
async function fillColumns(columns, panel, signal) {
  const parts = ['variables', 'cmd', 'sim', 'layout', 'rules'];
  const requests = parts.map((part) => get(`panels/${panel.id}/${part}`));
  const details = await Promise.all(requests).catch(() => null);
  if (!details) {
    const complaint = 'The panel’s details could not be loaded; reload the page.';
    replace(columns, html('p', { class: 'bad' }, complaint));
    return;
  }
  if (signal.aborted) return;
  const [variables, commands, actions, layout, rules] = details;
  const canWrite = live.access === 'write';
  const selection = new Selection();
  const context = { panel, variables, commands, actions, layout, selection, canWrite, signal };
  replace(
    columns,
    tabs(context, rules.length > 0),
    html(
      'div',
      { class: 'stack' },
      screenCard(context),
      actions.length > 0 && simulatorCard(context),
    ),
  );
}

/**
 * @param {import('./live.js').Panel} panel
 * @param {AbortSignal} signal
 */
export function panelView(panel, signal) {
  const columns = html('div', { class: 'columns' });
  fillColumns(columns, panel, signal);
  return html(
    'div',
    { class: 'stack' },
    live.panels.size > 1 && html('a', { href: '#/', class: 'soft' }, '← All panels'),
    statusCard(html('section', { class: 'card' }), 'h1', panel, signal),
    columns,
  );
}
