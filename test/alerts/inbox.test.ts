// What lists, counts, work orders and silences say of alerts.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { deployEmbedded } from '../support/deployments.ts';
import { writeScratchFile } from '../support/plant.ts';
import { eventually, portent, scratchFolder } from '../support/portent.ts';
import { freezerProject, placeAt, report, startHttpSink } from '../support/receivers.ts';
import { VirtualClock } from '../support/virtual-clock.ts';

const clock = new VirtualClock();
let [sink, server, project, stop] = [];

beforeAll(async () => {
  sink = await startHttpSink();
  project = freezerProject(`
  receivers: { ${['team', 'sites'].map((name) => `${name}: { type: webhook, url: "${sink.url}/${name}" }`)} }
  routes:
    - { to: team, match: { site_id: [north, south] } }
    - { to: sites, match: { site_id: west }, group_by: site_id, group_wait: 2s, group_interval: 0s }
  work_orders: { min_severity: HIGH }`);
  ({ server, stop } = await deployEmbedded(project, [], clock.environment));
  await placeAt(server, { a: 'north', b: 'north', c: 'north', d: 'north', s: 'south', w1: 'west', w2: 'west' });
});

afterAll(async () => {
  await stop?.();
  sink.stop();
});

const call = (route, request) => server.client.call(route, request);
const list = (query = {}) => server.all(ROUTES.listAlerts, { query });
const idsOf = async (query) => (await list({ limit: 1, ...query })).map(({ entity_id }) => entity_id);
const alertOf = async (entity_id) => (await list({ entity_id }))[0];
const told = (name, id) =>
  sink.takenBy(name).flatMap(({ alerts }) => alerts.filter(({ entity_id }) => entity_id === id));
async function send(ids: string[], ...all: object[]) {
  for (const values of all) await report(server, ids, values);
  await server.drained();
}
const warm = (...temperatures: number[]) => temperatures.map((temperature) => ({ temperature }));

test("an alert's values follow the readings without a message, and its end says how bad it was", async () => {
  await send(['a'], ...warm(41, 210, 89, 88.5));
  const values = [{ field: 'temperature', unit: '°C', first: 41, peak: 210, latest: 88.5 }];
  expect(await alertOf('a')).toMatchObject({ revision: 1, values, description: expect.not.stringContaining('Now') });
  expect((await server.command('alerts')).stdout).toContain('temperature: first 41 °C, peak 210 °C, latest 88.5 °C.');

  await send(['a'], ...warm(-18));
  await eventually('the end', () => told('team', 'a').length === 2);
  expect(told('team', 'a')).toMatchObject([
    { change: 'opened', values: [{ peak: 41 }] },
    { change: 'resolved', lasted_seconds: 4, values: [{ peak: 210, latest: -18 }] },
  ]);
  expect((await server.command('alerts')).stdout).toContain('lasted 4s');
});

test('a backtest gives the final values of an alert that is still open', async () => {
  const lines = [41, 210, 89].map((temperature, minute) => `a,2024-03-01T00:0${minute}:00Z,${temperature},false`);
  const [file, out] = [writeScratchFile('air.csv', ['id,at,temperature,door', ...lines].join('\n')), scratchFolder()];
  expect(await portent(['backtest', file, '--project', project, '--out', out])).toMatchObject({ status: 0 });
  expect(JSON.parse(readFileSync(join(out, 'alerts.jsonl'), 'utf8')).values).toMatchObject([
    { first: 41, peak: 210, latest: 89 },
  ]);
});

test('a work order shows that its alert has recovered, and a setting cancels those that nobody has started', async () => {
  const orders = async (query = {}) =>
    (await server.all(ROUTES.listWorkOrders, { query })).map(
      (order) => `${order.entity_id} ${order.status} ${order.alert_resolution}`,
    );
  await send(['b'], ...warm(3));
  await send(['c'], ...warm(3));
  await call(ROUTES.updateWorkOrder, {
    params: { id: (await alertOf('c')).work_order_id },
    body: { status: 'IN_PROGRESS' },
  });
  expect(await orders({ alert_closed: true })).toEqual(['a OPEN recovered']);

  writeFileSync(project, readFileSync(project, 'utf8').replace('min_severity: HIGH', 'cancel_when_recovered: true'));
  expect(await server.command('apply', '--project', project)).toMatchObject({ status: 0 });
  await send(['b', 'c'], ...warm(-18));
  expect(await orders()).toEqual(['c IN_PROGRESS recovered', 'b CANCELLED recovered', 'a CANCELLED recovered']);
  expect((await server.command('audit')).stdout).toContain('alerts.work_orders.cancel_when_recovered: added');
});

test('a reopened alert comes to the top, and lists are sorted and filtered', async () => {
  await send(['a'], ...warm(2));
  await send(['d'], { door: true });
  expect(await alertOf('a')).toMatchObject({
    work_order_status: 'OPEN',
    reopened_at: expect.any(String),
    values: [{ peak: 210, latest: 2 }],
  });
  expect(await idsOf({})).toEqual(['d', 'a', 'c', 'b']);
  expect(await idsOf({ order: 'oldest' })).toEqual(['b', 'c', 'a', 'd']);
  expect(await idsOf({ order: 'severity' })).toEqual(['a', 'c', 'b', 'd']);

  await call(ROUTES.assignAlert, { params: { id: (await alertOf('d')).alert_id }, body: { assignee: 'fitters' } });
  expect(await idsOf({ assignee: 'fitters ', label: 'site_id=north ', search: ' door ' })).toEqual(['d']);
  expect((await call(ROUTES.countAlerts, { query: { by: 'assignee' } })).groups).toMatchObject([
    { value: null },
    { value: 'fitters' },
  ]);
  expect(
    await server.all(ROUTES.listEntities, { params: { entity: 'freezer' }, query: { search: 'w1 ' } }),
  ).toHaveLength(1);

  expect(await idsOf({ overdue: true })).toEqual([]);
  await clock.advance('3h');
  await eventually('an overdue alert', async () => `${await idsOf({ overdue: true })}` === 'a');
});

test('an action on many alerts leaves a verdict as it is', async () => {
  const [a, d] = [await alertOf('a'), await alertOf('d')];
  await call(ROUTES.markFalsePositive, { params: { id: d.alert_id } });
  const result = await call(ROUTES.actOnAlerts, { body: { action: 'resolve', alert_ids: [a.alert_id, d.alert_id] } });
  expect(result).toMatchObject({
    items: [{ entity_id: 'a', verdict: 'confirmed' }],
    rejected: [{ alert_id: d.alert_id, reason: expect.stringContaining('marked as a false positive') }],
  });
  expect(await alertOf('d')).toMatchObject({ verdict: 'false_positive' });
  expect(await call(ROUTES.resolveAlert, { params: { id: d.alert_id } })).toMatchObject({ verdict: 'confirmed' });
});

test('a silence shows what it matches, and holds back what was queued until it ends', async () => {
  const pending = () => server.all(ROUTES.listDeliveries, { query: { status: 'pending' } });
  Object.assign(sink.answers, { team: () => [503], sites: () => [503] });
  await send(['s', 'w1', 'w2'], ...warm(5));
  for (const id of ['s', 'w1', 'w2']) {
    const query = { alert_id: (await alertOf(id)).alert_id };
    await eventually(`a message about ${id}`, async () => (await server.all(ROUTES.listDeliveries, { query }))[0]);
  }

  const match = { entity_id: ['s ', ' w1'] };
  expect(await call(ROUTES.previewSilence, { body: { match } })).toMatchObject({ alerts: 2 });
  expect((await server.command('silences', 'add', 'site_id=west ', '--dry-run')).stdout).toContain(
    'It would hold back 2 alerts now.',
  );
  const { silence_id, alerts } = await call(ROUTES.addSilence, { body: { match, duration: '1h' } });
  expect(alerts).toBe(2);
  Object.assign(sink.answers, { team: undefined, sites: undefined });
  await eventually('the queue to empty', async () => (await pending()).length === 0);
  expect([told('team', 's'), told('sites', 'w1')]).toEqual([[], []]);
  expect(sink.takenBy('sites').at(-1)).toMatchObject({ firing: 1, alerts: [{ entity_id: 'w2' }] });

  await call(ROUTES.endSilence, { params: { id: silence_id } });
  await eventually('the held news', () => told('team', 's').length === 1 && told('sites', 'w1').length === 1);
});

test('a system alert counts as an alert, and not as an entity', async () => {
  sink.answers.team = () => [503];
  await send(['b'], ...warm(5));
  await eventually('a failure', async () => (await server.all(ROUTES.listReceivers)).some((one) => one.failing_since));
  await clock.advance('16m');
  const counts = () => call(ROUTES.countAlerts, { query: { source: 'system' } });
  await eventually('the system alert', async () => (await counts()).alerts > 0);
  expect(await counts()).toMatchObject({ alerts: 1, entities: 0 });
});
