import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ROUTES } from '@portent/contracts';
import { Database, visitEmbeddedPostgres } from '@portent/database';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, portent, Server } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';

const MAX_BACKLOG = 2000;
const READINGS = '/streams/power/readings';
const project = writeSmallProject();
const dataDir = join(dirname(project), 'data');
const nested = (depth: number) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
let server: Server;

async function post(path: string, body: string | Buffer, type = 'application/json') {
  const response = await fetch(`${server.url}/api/v1${path}`, {
    method: 'POST',
    body,
    headers: { 'content-type': type },
  });
  return { ...(await response.json()), http: response.status, retryAfter: response.headers.get('retry-after') };
}

beforeAll(async () => {
  server = await Server.up(['--project', project, '--data-dir', dataDir], { PORTENT_MAX_BACKLOG: `${MAX_BACKLOG}` });
});
afterAll(() => server.process.stop());

test('input is refused while processing is too far behind, and none that was taken is lost', async () => {
  const database = new Database((await visitEmbeddedPostgres(dataDir)).url);
  const minute = (number: number) =>
    JSON.stringify(Array.from({ length: 500 }, (_, id) => ({ motor_id: `m${id}`, at: at(number), volts: 230 })));
  let sent = 0;
  // The lock stands in for a database that is too slow.
  const refusal = await database.transaction(async (sql) => {
    await sql.query('LOCK feature_store.tiles');
    return eventually('a refusal', async () => {
      const answer = await post(READINGS, minute(sent));
      if (answer.http === 202) sent++;
      return answer.http !== 202 && answer;
    });
  });
  await database.close();
  expect(refusal).toMatchObject({
    http: 429,
    retryAfter: '1',
    detail: expect.stringContaining('Nothing of this request'),
  });
  expect(sent * 500).toBeGreaterThanOrEqual(MAX_BACKLOG);
  expect(sent * 500).toBeLessThanOrEqual(2 * MAX_BACKLOG);

  await eventually('room', async () => (await post(READINGS, minute(sent))).http === 202);
  expect((await server.drained()).readings).toMatchObject({ accepted: (sent + 1) * 500, duplicates: 0, late: 0 });
  expect(await server.all(ROUTES.listFeatureRows, { params: { view: 'power_1m' } })).toHaveLength(sent * 500);
});

test.each([
  ['readings', READINGS, 10_000_000],
  ['entities', '/entities/motor', 10_000_000],
  ['a look-up', '/features/lookup', 1_000_000],
])('JSON that is nested too deep is refused: %s', async (_what, path, depth) => {
  expect(await post(path, nested(depth))).toMatchObject({
    http: 413,
    detail: expect.stringContaining('more than 64 deep'),
  });
});

test('a line that is nested too deep costs only itself', async () => {
  const good = JSON.stringify({ motor_id: 'm1', at: at(100), volts: 1 });
  expect(await post(READINGS, `${good}\n{"volts":${nested(100_000)}}\n`, 'application/x-ndjson')).toMatchObject({
    accepted: 1,
    rejected: [{ index: 1, reason: expect.stringContaining('more than 64 deep') }],
  });
});

test('a body that unzips to a gigabyte, and a line without end, are refused', async () => {
  const bomb = Buffer.concat(Array(64).fill(gzipSync(Buffer.alloc(2 ** 24, ' '))));
  expect(await post(READINGS, bomb)).toMatchObject({ http: 413, detail: expect.stringContaining('once unzipped') });
  expect(await post('/features/lookup', bomb)).toMatchObject({ http: 413 });
  const answer = await post(READINGS, `motor_id,at,volts\nm1,${at(100)},${'1'.repeat(20_000_000)}\n`, 'text/csv');
  expect(answer).toMatchObject({ http: 413, detail: expect.stringContaining('line') });
});

test.each([
  [`${'('.repeat(500)}amps${')'.repeat(500)} > 1`, /100/],
  [`amps${' + 1'.repeat(2000)} > 1`, /4,?000/],
])('a formula beyond its limit is refused', async (formula, limit) => {
  const text = `version: 1\nname: small\nentities: { motor: {} }
streams: { power: { entity: motor, key: motor_id, time: at, fields: { amps: {} } } }
rules: { deep: { stream: power, when: "${formula}" } }`;
  expect(await post('/project/revisions', JSON.stringify({ text }))).toMatchObject({
    http: 400,
    detail: expect.stringMatching(limit),
  });
});

test.each(['deep.json', 'deep.ndjson'])('%s is refused by the commands', async (name) => {
  const file = join(dirname(project), name);
  const record = `{"at":"${at(0)}","volts":${'{"a":'.repeat(100_000)}1${'}'.repeat(100_000)}}`;
  writeFileSync(file, name === 'deep.json' ? `[${record}]` : `${record}\n`);
  expect(await portent(['read', file])).toMatchObject({ status: 2, stderr: expect.stringMatching(/nested|deep/) });
});
