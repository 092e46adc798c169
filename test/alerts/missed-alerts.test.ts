// Faults that must raise an alert whatever came before, and alerts that must not stay open.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually, Server, scratchFolder } from '../support/portent.ts';
import { startHttpSink } from '../support/receivers.ts';

const MINUTE = 60_000;
const RULES = {
  hot: '{ stream: heat, when: celsius > 100 }',
  dry: '{ stream: heat, when: "not (level >= 50)", resolve_after: 0s }',
};
const folder = scratchFolder();
let nowMs = Date.parse('2024-03-01T00:00:00Z');
let sink;
let server: Server;

function nextMinute(): number {
  nowMs += MINUTE;
  return nowMs;
}

function writeProject(rules: Record<string, string>, models = '{}'): string {
  const path = join(folder, 'portent.yaml');
  writeFileSync(
    path,
    `version: 1
name: ovens
entities: { oven: {} }
streams: { heat: { entity: oven, key: id, time: at, grace: 0s, fields: { celsius: {}, level: {} } } }
features: { heat_1m: { stream: heat, window: 1m, aggregate: { mean: mean(celsius) } } }
rules: { ${Object.entries(rules).map(([name, rule]) => `${name}: ${rule}`)} }
models: ${models}
retention: { alerts: 5m }
alerts:
  receivers: { hook: { type: webhook, url: "${sink.url}/hook" } }
  routes: [{ to: hook, match: { entity_id: "told*" } }]
`,
  );
  return path;
}

beforeAll(async () => {
  sink = await startHttpSink();
  server = await Server.up(['--project', writeProject(RULES), '--data-dir', join(folder, 'data')]);
});
afterAll(async () => {
  await server?.process.stop();
  sink.stop();
});

async function post(body: object[]): Promise<void> {
  expect(await server.client.call(ROUTES.sendReadings, { params: { stream: 'heat' }, body })).toMatchObject({
    rejected: [],
  });
  await server.drained();
}
/** A reading a minute. A number is a temperature. */
const send = (id: string, ...values) =>
  post(
    values.map((value) => ({
      id,
      at: nextMinute(),
      ...(value.constructor === Number ? { celsius: value } : value),
    })),
  );
const alertsOf = (entity_id: string) => server.all(ROUTES.listAlerts, { query: { entity_id } });
const statusOf = async (id: string) => (await alertsOf(id)).map(({ status }) => status).join();
const close = async (id: string, action: string) =>
  server.client.call(ROUTES.actOnAlerts, {
    body: { action, alert_ids: (await alertsOf(id)).map(({ alert_id }) => alert_id) },
  });
const apply = async (rules, models?) =>
  expect(await server.command('apply', '--project', writeProject(rules, models))).toMatchObject({ status: 0 });

describe('an alert that is resolved while its rule holds', () => {
  test('reopens when the value doubles, also from below an earlier peak', async () => {
    await send('a', 1000, 110);
    await close('a', 'resolve');
    await send('a', 112, 105);
    expect(await statusOf('a')).toBe('RESOLVED');
    await send('a', 220);
    expect(await alertsOf('a')).toMatchObject([
      { status: 'OPEN', change: 'reopened', occurrences: 2, description: expect.stringContaining('220') },
    ]);
  });

  test('reopens when the fault simply goes on', async () => {
    await send('b', 110);
    await close('b', 'resolve');
    await send('b', ...Array(25).fill(110));
    expect(await statusOf('b')).toBe('RESOLVED');
    await send('b', ...Array(21).fill(110));
    expect(await statusOf('b')).toBe('OPEN');
  });
});

describe('a false positive', () => {
  test('covers the values that were seen, and not one that is clearly worse', async () => {
    await send('c', 110);
    await close('c', 'false-positive');
    await send('c', 20, 114, 20);
    expect(await statusOf('c')).toBe('FALSE_POSITIVE');
    await send('c', 900);
    expect(await alertsOf('c')).toMatchObject([{ status: 'OPEN', verdict: null }]);
  });

  test('does not cover a value that creeps on without clearing, here below a limit', async () => {
    await send('d', { level: 48 });
    await close('d', 'false-positive');
    await send('d', { level: 49 }, { level: 46 });
    expect(await statusOf('d')).toBe('FALSE_POSITIVE');
    await send('d', ...[44, 42, 40, 38, 36, 34].map((level) => ({ level })));
    expect(await statusOf('d')).toBe('OPEN');
  });
});

describe("a device's clock", () => {
  test.each(['1970-01-01', '2000-01-01', '2016-01-01'])(
    'that falls back to %s raises one alert, and rules go on',
    async (day) => {
      const id = `clock ${day}`;
      await send(id, 20);
      await post([20, 20, 150].map((celsius, minute) => ({ id, at: `${day}T00:0${minute}:07Z`, celsius })));
      const alerts = await alertsOf(id);
      expect(alerts).toMatchObject([
        { rule: 'hot', status: 'OPEN' },
        { rule: 'wrong_clock', entity: 'oven', occurrences: 1, description: expect.stringContaining(day) },
      ]);
      expect(Math.abs(Date.parse(alerts[0].first_detected_at) - nowMs)).toBeLessThan(5 * MINUTE);

      await send(id, { level: 3 });
      expect(await alertsOf(id)).toMatchObject([{ rule: 'dry' }, { rule: 'hot' }, { resolution: 'recovered' }]);
    },
  );

  test('that is set back by hours is noticed by its pace', async () => {
    await send('slow', 20);
    const readings = Array.from({ length: 12 }, () => [
      { id: 'other', at: nextMinute(), celsius: 20 },
      { id: 'slow', at: nowMs - 180 * MINUTE, celsius: 150 },
    ]);
    await post(readings.flat());
    expect(await alertsOf('slow')).toMatchObject([{ rule: 'hot' }, { rule: 'wrong_clock' }]);
  });

  test('is not blamed for a month of buffered readings that take an hour to upload', async () => {
    await send('buffered', 20);
    const startMs = nowMs - 31 * 1440 * MINUTE;
    const readings = Array.from({ length: 60 }, (_, minute) => [
      { id: 'other', at: nextMinute(), celsius: 20 },
      ...[0, 1].map((half) => ({ id: 'buffered', at: startMs + (2 * minute + half) * 360 * MINUTE, celsius: 150 })),
    ]);
    await post(readings.flat());
    expect(await alertsOf('buffered')).toEqual([]);
  });
});

describe('no alert is stranded', () => {
  const endOf = (id: string) =>
    eventually('the message of its end', () =>
      sink
        .takenBy('hook')
        .flatMap(({ alerts }) => alerts)
        .find((alert) => alert.entity_id === id && alert.resolution),
    );

  test('by retiring its entity, which raises none until it is back in service', async () => {
    await send('told1', 150);
    expect(await server.command('entities', 'retire', 'oven', 'told1')).toMatchObject({
      stdout: 'Retired oven told1.\n',
    });
    expect(await endOf('told1')).toMatchObject({ status: 'RESOLVED', resolution: 'retired' });
    await send('told1', 20, 900);
    expect(await statusOf('told1')).toBe('RESOLVED');
    await server.client.call(ROUTES.putEntity, { params: { entity: 'oven', id: 'told1' }, body: { retired: false } });
    await send('told1', 900);
    expect(await statusOf('told1')).toBe('OPEN');
    expect((await fetch(`${server.url}/api/v1/entities/oven/nobody`, { method: 'DELETE' })).status).toBe(404);
  });

  test('by renaming its rule, and a fault that lasts is raised again when the name returns', async () => {
    await send('told2', 150);
    await apply({ scorching: RULES.hot });
    expect(await endOf('told2')).toMatchObject({
      resolution: 'removed',
      note: 'The rule hot is no longer in the project',
    });
    await apply(RULES);
    await send('told2', 150);
    expect(await alertsOf('told2')).toMatchObject([{ rule: 'hot', status: 'OPEN' }]);
  });

  test('by making its rule one of another kind', async () => {
    await send('e', 150);
    await apply({ hot: '{ stream: heat, no_data: 300d }' });
    await send('e', 20);
    expect(await statusOf('e')).toBe('RESOLVED');
    await apply(RULES);
  });

  test('by removing its model', async () => {
    await apply(
      RULES,
      '{ usual: { features: heat_1m, schedule: every window, min_completeness: 0, type: baseline, learn: 5h } }',
    );
    await send('told3', ...Array.from({ length: 400 }, (_, at) => (at < 390 ? 20 + (at % 7) / 10 : 90)));
    expect(await alertsOf('told3')).toMatchObject([{ source: 'model', status: 'OPEN' }]);
    await apply(RULES);
    expect(await endOf('told3')).toMatchObject({ resolution: 'removed', note: expect.stringContaining('usual') });
  });
});

test('a flapping alert keeps its opening, what people did, and its latest changes', async () => {
  const flaps = (count: number) => Array.from({ length: 2 * count }, (_, at) => ({ level: at % 2 ? 90 : 10 }));
  await send('f', ...flaps(1));
  const [{ alert_id: id }] = await alertsOf('f');
  await server.client.call(ROUTES.commentOnAlert, { params: { id }, body: { note: 'Loose wire?' } });
  await send('f', ...flaps(300));
  const timeline = await eventually('a shorter timeline', async () => {
    const entries = await server.all(ROUTES.getTimeline, { params: { id } });
    return entries.length <= 202 && entries;
  });
  expect(timeline.map(({ revision }) => revision)).toEqual([1, 3, ...Array.from({ length: 200 }, (_, at) => 404 + at)]);
});
