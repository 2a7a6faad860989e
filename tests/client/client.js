// A client on the types that openapi-typescript makes. It must compile, and its calls must work.
import createClient from 'openapi-fetch';

/** @typedef {import('../../build/openapi.js').paths} Paths */

/**
 * @param {unknown} actual
 * @param {unknown} wanted
 */
function expect(actual, wanted) {
  if (actual !== wanted) throw new Error(`got ${actual}, not ${wanted}`);
}

/**
 * @param {string} baseUrl
 * @param {string} token
 */
function clientFor(baseUrl, token) {
  /** @type {import('openapi-fetch').Client<Paths>} */
  const client = createClient({ baseUrl, headers: { Authorization: `Bearer ${token}` } });
  return client;
}

const path = { id: 'p' };

/** @param {ReturnType<clientFor>} client */
async function useValues(client) {
  const set = await client.POST('/api/v1/panels/{id}/set', {
    params: { path },
    body: { level: 21.5, 'n16/0x080000': [1, 2] },
  });
  expect(set.data?.accepted.toFixed(), '2');
  const read = await client.GET('/api/v1/panels/{id}/{type}/{address}', {
    params: { path: { ...path, type: 'n16', address: '0x080002' }, query: { fresh: true } },
  });
  expect(read.data?.value, 2);
  const refused = await client.PUT('/api/v1/panels/{id}/var/{name}', {
    params: { path: { ...path, name: 'level' } },
    body: { value: 1e9 },
  });
  expect(refused.error?.error.code, 'out_of_range');
  const variables = await client.GET('/api/v1/panels/{id}/variables', { params: { path } });
  expect(variables.data?.[0].scale.toFixed(1), '0.1');
  const gateway = await client.GET('/api/v1/gateway');
  expect(gateway.data?.mqtt?.status ?? gateway.data?.outbox.events.toFixed(), '0');
}

/** @param {ReturnType<clientFor>} client */
async function useCommands(client) {
  await client.POST('/api/v1/panels/{id}/cmd/beep', { params: { path }, body: {} });
  await client.POST('/api/v1/panels/{id}/cmd/page', { params: { path }, body: { page: 3 } });
  const shown = await client.POST('/api/v1/panels/{id}/cmd/page_read', { params: { path } });
  expect(shown.data?.result.page.toFixed(), '3');
  const status = await client.POST('/api/v1/panels/{id}/sim/status', { params: { path } });
  expect(status.data?.result.beeps.toFixed(), '1');
  const upload = await client.POST('/api/v1/panels/{id}/upload/flash_write', {
    params: { path, query: { address: '0x100' } },
    body: 'abc',
    bodySerializer: (body) => body,
  });
  expect(upload.data?.ok, true);
  const wrong = await client.POST('/api/v1/panels/{id}/cmd/beep', {
    params: { path },
    // @ts-expect-error: it takes a number
    body: { ms: 'long' },
  });
  expect(wrong.response.status, 400);
}

/** @param {ReturnType<clientFor>} client */
async function useJournal(client) {
  const reloaded = await client.POST('/api/v1/reload');
  expect(reloaded.data?.ok, true);
  const query = { panel: 'p', kinds: 'command', limit: 1 };
  const first = await client.GET('/api/v1/journal', { params: { query } });
  const page = typeof first.data === 'object' ? first.data : undefined;
  expect(page?.entries[0].command, 'beep');
  const csv = await client.GET('/api/v1/journal', {
    params: { query: { ...query, after: page?.next ?? 0, format: 'csv' } },
    parseAs: 'text',
  });
  expect(csv.data?.includes('"page"'), true);
  const embed = await client.GET('/embed/{id}', { params: { path }, parseAs: 'text' });
  expect(embed.data?.startsWith('<!doctype html>'), true);
}

/**
 * @param {string} baseUrl
 * @param {Record<string, number>} statusByToken
 */
async function sendTooMuch(baseUrl, statusByToken) {
  const body = { level: 'x'.repeat(20 << 20) };
  for (const [token, status] of Object.entries(statusByToken)) {
    for (let round = 0; round < 3; round++) {
      const client = clientFor(baseUrl, token);
      const answer = await client.POST('/api/v1/panels/{id}/set', { params: { path }, body });
      expect(answer.response.status, status);
      expect(typeof answer.error?.error.message, 'string');
    }
  }
}

/**
 * @param {string} baseUrl
 * @param {string} token
 * @param {string} readToken
 */
export async function run(baseUrl, token, readToken) {
  await useValues(clientFor(baseUrl, token));
  await useCommands(clientFor(baseUrl, token));
  await useJournal(clientFor(baseUrl, token));
  await sendTooMuch(baseUrl, { wrong: 401, [readToken]: 403, [token]: 413 });
}
