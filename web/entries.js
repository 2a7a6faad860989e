// Puts an event, or an entry of the journal, into words.

/** @typedef {Record<string, any>} Entry */

/** @type {Record<string, string>} */
const GATEWAY_ACTIONS = { unclean_end: 'unclean end', gap: 'entries were lost' };

/** @param {Entry} entry */
function sender({ adapter, client, topic }) {
  if (adapter === 'rules') return `, from ${topic}`;
  return adapter ? `, from ${adapter} ${client ?? topic ?? ''}`.trimEnd() : '';
}

/** @param {Record<string, unknown>} fields */
function listed(fields) {
  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  return pairs.join(' ');
}

/**
 * For a kind that has no words of its own.
 * @param {Entry} entry
 */
function plain(entry) {
  const shownElsewhere = ['id', 'time', 'panel', 'kind', 'name', 'action', 'ok', 'reason'];
  const rest = Object.entries(entry).filter(([name]) => !shownElsewhere.includes(name));
  return [entry.name, entry.action, listed(Object.fromEntries(rest))].filter(Boolean).join(' ');
}

/** @type {Record<string, (entry: Entry) => string>} */
const WORDS = {
  touch: ({ action, x, y }) => `${action} at ${x}, ${y}`,
  key: ({ name, text, key, hex, action, page }) =>
    `${name ?? text ?? key ?? hex}, ${action} on page ${page}`,
  page: ({ page, name }) => `${page} ${name ?? ''}`,
  value(entry) {
    const name = entry.name ?? `${entry.value_type ?? entry.type}/${entry.address}`;
    return entry.secret ? `${name} has changed` : `${name} = ${entry.value}`;
  },
  status: ({ status }) => status,
  restart: () => 'the panel has restarted and lost its memory',
  target({ name, path, topic, payload, ok }) {
    const message = topic ? `: ${payload} to ${topic}` : '';
    return `${name ?? path}${message}, ${ok ? 'delivered' : 'dropped'}`;
  },
  command: (entry) => `${entry.command} ${listed(entry.params ?? {})}`.trimEnd() + sender(entry),
  rule: ({ name, action }) => `${name} is ${action === 'then' ? 'active' : 'inactive'}`,
  gateway(entry) {
    const version = entry.version ? ` of hmtgw ${entry.version}` : '';
    return `${GATEWAY_ACTIONS[entry.action] ?? entry.action}${version}${sender(entry)}`;
  },
};

/** @param {Entry} entry */
export function describe(entry) {
  const words = entry.truncated ? plain : (WORDS[entry.kind] ?? plain);
  return words(entry);
}

/**
 * The browser's local date and time, in the one order that reads alike in every country.
 * @param {string} time
 */
export function dated(time) {
  const date = new Date(time);
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60000);
  return local.toISOString().slice(0, -1).replace('T', ' ');
}
