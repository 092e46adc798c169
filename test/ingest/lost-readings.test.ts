// Accepted readings that a change of project, a time or a size must not lose.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sum } from '@portent/collections';
import { ROUTES } from '@portent/contracts';
import { Database, visitEmbeddedPostgres } from '@portent/database';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { writeScratchFile } from '../support/plant.ts';
import { eventually, Server } from '../support/portent.ts';
import { at } from '../support/small-project.ts';

const WIDE = Array.from({ length: 2000 }, (_, field) => `f${field}: {}`);
const PARTS = {
  power: '{ entity: motor, key: id, time: at, grace: 0s, fields: { amps: {} } }',
  visits: '{ entity: guest, key: id, time: at, fields: { steps: { type: string } } }',
  local: '{ entity: motor, key: id, time: at, timezone: Europe/Berlin, fields: { amps: {} } }',
};
const VIEWS = {
  power_5m: '{ stream: power, window: 5m, aggregate: { amps: sum(amps) } }',
  power_day: '{ stream: power, window: 12h, step: 1m, aggregate: { amps: sum(amps) } }',
};
function projectText(streams = PARTS, rest = ''): string {
  const section = (entries) =>
    Object.entries(entries)
      .map(([name, text]) => `\n  ${name}: ${text}`)
      .join('');
  return `version: 1
name: plant
entities: { motor: {}, guest: { unknown: quarantine } }
streams: ${section(streams)}
${'power' in streams ? `features: ${section(VIEWS)}` : ''}
rules: { overload: { stream: local, when: amps > 100 } }
${rest}`;
}
const { power: _, ...WITHOUT_POWER } = PARTS;
const path = writeScratchFile('portent.yaml', projectText(PARTS, `summaries: { webhook: "\${HOOK}" }`));
const dataDir = join(dirname(path), 'data');
let server: Server;
let database: Database;

async function up(settings = {}): Promise<void> {
  server = await Server.up(['--project', path, '--data-dir', dataDir], settings);
  database = new Database((await visitEmbeddedPostgres(dataDir)).url);
}
async function down(signal?): Promise<void> {
  await database.close();
  await server.process.stop(signal);
}
beforeAll(() => up({ HOOK: 'http://127.0.0.1:9/unused' }));
afterAll(() => down());

const send = (stream: string, body: object[]) => server.client.call(ROUTES.sendReadings, { params: { stream }, body });
const countsOf = async (stream: string) =>
  (await server.drained()).streams.find(({ name }) => name === stream).readings;
const post = (stream: string, type: string, body: string) =>
  fetch(`${server.url}/api/v1/streams/${stream}/readings`, { method: 'POST', headers: { 'content-type': type }, body });
async function apply(text: string): Promise<void> {
  expect(await server.command('apply', '--project', writeScratchFile('portent.yaml', text))).toMatchObject({
    status: 0,
  });
}
async function storedTimes(stream: string, entity_id: string): Promise<string[]> {
  await server.drained();
  return (await server.all(ROUTES.listReadings, { params: { stream }, query: { entity_id } })).map(({ time }) => time);
}

describe('a stream that is removed and brought back', () => {
  const sixty = (id: string, minute: number) =>
    Array.from({ length: 60 }, (_, second) => ({ id, at: at(minute, second), amps: 1 }));
  let sent = 0;
  /** A restart then finds a checkpoint from after the removal. */
  async function untilSaved(): Promise<void> {
    const offsets = () =>
      database.query("SELECT next_offset FROM runtime.checkpoints WHERE service = 'feature' ORDER BY partition");
    const before = await offsets();
    await eventually('a save of every partition', async () => {
      // Each reading closes a tile, which makes every partition save at once.
      await send('local', [{ id: 'other', at: at(20 * sent++), amps: 1 }]);
      return (await offsets()).every(({ next_offset }, partition) => next_offset > before[partition].next_offset);
    });
  }
  async function countIn(entity_id: string, minute: number): Promise<number> {
    await send('power', [{ id: 'clock', at: at(minute + 10), amps: 0 }]);
    await server.drained();
    const rows = await server.all(ROUTES.listFeatureRows, { params: { view: 'power_5m' }, query: { entity_id } });
    return sum(rows.map(({ reading_count }) => reading_count));
  }

  test('keeps the readings of its open windows, though its project named a variable that has gone too', async () => {
    await send('power', sixty('a', 0));
    await server.drained();
    await down();
    writeFileSync(path, projectText(WITHOUT_POWER));
    await up();
    await untilSaved();
    await apply(projectText());
    await send('power', [...sixty('a', 0), ...sixty('a', 1)]);
    expect(await countIn('a', 0)).toBe(120);
  });

  test('keeps its backlog', async () => {
    // The lock holds up the stage that reads the log, until the process is killed.
    await database.transaction(async (sql) => {
      await sql.query('LOCK feature_store.entities');
      await send('power', sixty('b', 20));
      await server.process.stop('SIGKILL');
    });
    await database.close();
    writeFileSync(path, `${readFileSync(path, 'utf8')}# again\n`);
    await up();
    await untilSaved();
    expect((await server.drained()).dead_letters).toBe(0);
    await apply(projectText());
    expect(await countIn('b', 20)).toBe(60);
  });
});

test('late readings that trickle into a sliding view share revisions', async () => {
  await send('power', [{ id: 'clock', at: at(900), amps: 0 }]);
  await server.drained();
  const late = async () => (await server.client.call(ROUTES.status)).readings.late;
  for (let count = await late(), second = 0; second < 30; second++) {
    await send('power', [{ id: 'slow', at: at(60, second), amps: 1 }]);
    await eventually('it to be counted', async () => (await late()) > count + second);
  }
  // A window that closes takes the waiting revisions with it.
  await send('power', [{ id: 'clock', at: at(901), amps: 0 }]);
  await server.drained();
  const rows = await server.all(ROUTES.listFeatureRows, {
    params: { view: 'power_day' },
    query: { entity_id: 'slow' },
  });
  expect(rows).toHaveLength(720);
  expect(rows.every(({ reading_count, revision }) => reading_count === 30 && revision < 10)).toBe(true);
});

test('held readings that the project has come to refuse stay held, with the reason', async () => {
  const steps = ['many', '12', 'few'];
  await send(
    'visits',
    steps.map((text, minute) => ({ id: 'g', at: at(minute), steps: text })),
  );
  await apply(projectText({ ...PARTS, visits: PARTS.visits.replace('string', 'number') }));
  await server.client.call(ROUTES.putEntity, { params: { entity: 'guest', id: 'g' }, body: {} });
  expect(await server.client.call(ROUTES.replayQuarantine)).toEqual({
    replayed: 1,
    still_held: 2,
    refused: [{ stream: 'visits', entity_id: 'g', readings: 2, reason: '"steps" must be a number, but is "many"' }],
  });
  expect(await countsOf('visits')).toMatchObject({ accepted: 3, quarantined: 2, rejected: 0 });
  await apply(projectText());
  expect(await server.client.call(ROUTES.replayQuarantine)).toEqual({ replayed: 2 });
  expect(await storedTimes('visits', 'g')).toEqual([at(0), at(1), at(2)]);
});

describe('distinct readings are no repeats', () => {
  test("in spring's skipped hour, which is noted, in JSON and in a file", async () => {
    const { notes } = await send(
      'local',
      ['02:30', '03:30'].map((time) => ({ id: 's', at: `2024-03-31 ${time}`, amps: 1 })),
    );
    expect(notes).toEqual([expect.stringContaining('2024-03-31T02:30:00 does not exist in Europe/Berlin')]);
    expect(await storedTimes('local', 's')).toHaveLength(2);
    const answer = await post('local', 'text/csv', 'id,at,amps\nf,2024-03-31 02:30,1\nf,2024-03-31 03:31,1\n');
    expect((await answer.json()).notes).toContainEqual(expect.stringContaining('does not exist in Europe/Berlin'));
  });

  test("in autumn's repeated hour, where rules evaluate them too", async () => {
    const times = ['01:40', '02:00', '02:20', '02:40', '02:00', '02:20', '02:40', '03:00'];
    for (const [index, time] of times.entries())
      await send('local', [{ id: 'u', at: `2024-10-27 ${time}`, amps: index === 5 ? 200 : 1 }]);
    const stored = (await storedTimes('local', 'u')).map((time) => time.slice(11, 16));
    expect(stored).toEqual(['23:40', '00:00', '00:20', '00:40', '01:00', '01:20', '01:40', '02:00']);
    expect(await server.all(ROUTES.listAlerts)).toMatchObject([{ first_detected_at: '2024-10-27T01:20:00.000Z' }]);
  });

  test('less than a millisecond apart, and each is known again in any form', async () => {
    const times = ['000000', '000250', '000400'].map((fraction) => `2024-11-01T00:00:00.${fraction}Z`);
    const before = await countsOf('local');
    await send(
      'local',
      times.map((time) => ({ id: 'm', at: time, amps: 1 })),
    );
    await send(
      'local',
      times.map((time) => ({ id: 'm', at: Date.parse(time) * 1000 + Number(time.slice(23, 26)), amps: 1 })),
    );
    await post('local', 'text/csv', `id,at,amps\n${times.map((time) => `m,${time},1`).join('\n')}`);
    expect(await storedTimes('local', 'm')).toHaveLength(3);
    expect((await countsOf('local')).duplicates - before.duplicates).toBe(6);
  });
});

describe('a wide stream', () => {
  beforeAll(() => apply(projectText({ ...PARTS, wide: `{ entity: motor, key: id, time: at, fields: { ${WIDE} } }` })));

  test.each([
    ['application/x-ndjson', (lines) => lines.map(([id, time]) => JSON.stringify({ id, at: time, f7: 1 })).join('\n')],
    ['application/json', (lines) => JSON.stringify(lines.map(([id, time]) => ({ id, at: time, f7: 1, nested: {} })))],
    ['text/csv', (lines) => `id,at,f7\n${lines.map((line) => `${line},1`).join('\n')}`],
  ])('refuses too many sparse readings, as %s', async (type, write) => {
    const lines = (count: number) => Array.from({ length: count }, (_, second) => ['w', at(0, second)]);
    const refusal = await post('wide', type, write(lines(5001)));
    expect([refusal.status, (await refusal.json()).detail]).toEqual([
      413,
      expect.stringContaining('5000 readings at once'),
    ]);
    expect(await (await post('wide', type, write(lines(50)))).json()).toMatchObject({ accepted: 50 });
  });
});

test('a NUL in an id or a text is named', async () => {
  const { rejected } = await send('visits', [
    { id: 'a\0b', at: at(0), steps: 'x' },
    { id: 'a', at: at(0), steps: 'x\0' },
  ]);
  expect(rejected.map(({ reason }) => reason)).toEqual([
    expect.stringMatching(/^"id" holds a NUL character/),
    expect.stringMatching(/^"steps" holds a NUL character/),
  ]);
});

test('held readings, and the memory of entities that have stopped, go with retention', async () => {
  const own = writeScratchFile(
    'portent.yaml',
    projectText(
      { power: PARTS.power, visits: PARTS.visits, local: PARTS.local.replace('timezone: Europe/Berlin', 'grace: 0s') },
      'retention: { readings: 5s }',
    ),
  );
  const folder = join(dirname(own), 'data');
  const short = await Server.up(['--project', own, '--data-dir', folder], { PORTENT_PARTITIONS: '1' });
  const sql = new Database((await visitEmbeddedPostgres(folder)).url);
  onTestFinished(() => sql.close().then(() => short.process.stop()));
  const sendTo = (stream, body) => short.client.call(ROUTES.sendReadings, { params: { stream }, body });
  const holders = async (text: string) =>
    (
      await sql.query(
        'SELECT DISTINCT service FROM runtime.state_pieces WHERE position($1::bytea IN bytes) > 0 ORDER BY 1',
        [Buffer.from(text)],
      )
    )
      .map(({ service }) => service)
      .join();
  await sendTo('visits', [{ id: 'stranger', at: at(0), steps: 'x' }]);
  await sendTo('local', [
    { id: 'gone', at: at(0), amps: 1 },
    { id: 'faulty', at: at(0), amps: 200 },
  ]);
  let second = 0;
  const whileSending = (what: string, minute: number, holds) =>
    eventually(what, () => sendTo('local', [{ id: 'other', at: at(minute, second++ / 100), amps: 1 }]).then(holds));
  await whileSending('a save', 0, async () => (await holders('"gone"')) === 'ingest,streaming-rules');

  // Its next normal reading must still end the alert of the faulty one.
  await whileSending(
    'less memory',
    60,
    async () => (await holders('"gone"')) === '' && (await holders('"faulty"')) === 'streaming-rules',
  );
  expect(await short.all(ROUTES.listQuarantine)).toEqual([]);
  expect((await short.drained()).streams.find(({ name }) => name === 'visits').readings).toMatchObject({
    quarantined: 0,
    rejected: 1,
  });
});
