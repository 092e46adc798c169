import { readFileSync } from 'node:fs';
import { ROUTES } from '@portent/contracts';
import { DAY_MS, floorTo, HOUR_MS, isoTime } from '@portent/time';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { deployEmbedded } from '../support/deployments.ts';
import { EXPECTED, HORIZON, HOURS_IN_ALERT, knownFailures } from '../support/known-failures.ts';
import { writeScratchFile } from '../support/plant.ts';
import { eventually, portent } from '../support/portent.ts';
import { freezerProject, placeAt, report, startHttpSink } from '../support/receivers.ts';
import { VirtualClock } from '../support/virtual-clock.ts';

const clock = new VirtualClock();
let sink;
let deployment;
let project;

beforeAll(async () => {
  sink = await startHttpSink();
  const hook = (name) => `${name}: { type: webhook, url: "${sink.url}/${name}" }`;
  const inTwoDays = new Date(clock.now() + 48 * 3_600_000);
  project = freezerProject(`
  receivers: { ${['team', 'boss', 'cmms'].map(hook)} }
  routes: [{ to: team }, { to: boss, min_level: L3 }]
  work_orders: { receiver: cmms }
  maintenance:
    cleaning: { match: { site_id: west }, schedule: "${inTwoDays.getUTCMinutes()} ${inTwoDays.getUTCHours()} * * ${inTwoDays.getUTCDay()}", duration: 2h }`);
  deployment = await deployEmbedded(project, [], clock.environment);
  await placeAt(deployment.server, { a: 'north', b: 'north', c: 'south', d: 'south', e: 'south', w: 'west' });
});

afterAll(async () => {
  await deployment?.stop();
  sink.stop();
});

const call = (route, request) => deployment.server.client.call(route, request);
const command = (...args) => portent([...args, '--url', deployment.server.url], { PORTENT_ACTOR: 'night shift' });
const alertOf = (entity_id, holds = () => true) =>
  eventually(`the alert of ${entity_id}`, async () =>
    (await call(ROUTES.listAlerts, { query: { entity_id } })).items.find(holds),
  );
const told = (name, id) =>
  sink
    .takenBy(name)
    .flatMap(({ alerts }) => alerts)
    .filter(({ entity_id }) => entity_id === id)
    .map(({ change }) => change);
const untilTold = (name, id, expected) =>
  eventually(`${name} to hear ${expected}`, () => `${told(name, id)}` === `${expected}`);
const settled = () =>
  eventually(
    'deliveries',
    async () => (await call(ROUTES.listDeliveries, { query: { status: 'pending' } })).items.length === 0,
  );

test('an alert escalates across a crash, and each step and action is in its timeline', async () => {
  await report(deployment.server, ['a'], { temperature: 3 });
  const { alert_id: id } = await alertOf('a');
  await clock.advance('31m');
  await untilTold('team', 'a', ['opened', 'escalated']);
  await sink.until('cmms', 1);
  await settled();
  await deployment.kill('alerting');
  await clock.advance('31m');
  await deployment.revive('alerting');
  await untilTold('boss', 'a', ['escalated']);

  await command('alerts', 'acknowledge', id, '--note', 'on my way');
  await command('alerts', 'assign', id, 'fitters');
  await command('alerts', 'comment', id, 'the fan is iced up');
  await call(ROUTES.startAlert, { params: { id } });
  await call(ROUTES.startAlert, { params: { id } });
  await command('alerts', 'resolve', id);
  await untilTold('boss', 'a', ['escalated', 'resolved']);
  await untilTold('team', 'a', ['opened', 'escalated', 'escalated', 'resolved']);

  const { stdout } = await command('alerts', 'show', id);
  const rows = [...stdout.matchAll(/^\S+ \S+ UTC {2}(.*)$/gm)].map(([, row]) => row.split(/ {2,}/).join('|'));
  expect(rows.slice(0, 8)).toEqual([
    'opened|-',
    'escalated to L2|-',
    'escalated to L3|-',
    'acknowledged|night shift|on my way',
    'assigned to fitters|night shift',
    'commented|night shift|the fan is iced up',
    'started|-',
    'resolved|night shift',
  ]);
  expect(rows.slice(8).join('\n')).toMatch(/^boss\|delivered\|1\|/m);
});

test('work orders come by severity or by hand, and go to the maintenance system with each change', async () => {
  await report(deployment.server, ['b'], { door: true });
  const { alert_id, work_order_id } = await alertOf('b');
  expect(work_order_id).toBeNull();
  await command('alerts', 'work-order', alert_id, '--note', 'check the seal');
  await call(ROUTES.openWorkOrder, { params: { id: alert_id } });
  const orders = await deployment.server.all(ROUTES.listWorkOrders);
  expect(orders).toMatchObject([
    { entity_id: 'b', priority: 'normal', created_by: 'night shift', note: 'check the seal', revision: 1 },
    { entity_id: 'a', priority: 'urgent', created_by: null, assignee: 'fitters' },
  ]);

  const sent = () =>
    sink
      .takenBy('cmms')
      .map(({ work_order }) => work_order)
      .filter(({ entity_id }) => entity_id === 'b');
  await eventually('the order', () => sent().length === 1);
  await command('work-orders', 'update', orders[0].work_order_id, '--status', 'done', '--external-id', 'WO-17');
  await eventually('its update', () => sent().at(-1).external_id === 'WO-17');
  expect([sent().at(-1).status, (await alertOf('b')).work_order_status, told('team', 'b')]).toEqual([
    'DONE',
    'DONE',
    [],
  ]);
  expect((await command('work-orders', '--status', 'done')).stdout).toMatch(
    /normal +DONE +- +WO-17 +Door open on freezer b at north\n$/,
  );
});

test('a silence holds back messages, escalation and work orders until it ends, but not the end of what was told', async () => {
  await report(deployment.server, ['c'], { temperature: 3 });
  await untilTold('team', 'c', ['opened']);
  const { stdout } = await command('silences', 'add', 'site_id=sou*', 'rule!=door_open', '--for', '2h');
  expect(stdout).toContain('It holds back 1 alert now.');
  await report(deployment.server, ['d', 'e'], { temperature: 3 });
  await report(deployment.server, ['c', 'e'], { temperature: -3 });
  await untilTold('team', 'c', ['opened', 'resolved']);
  await alertOf('e', ({ status }) => status === 'RESOLVED');
  const [window, silence] = await deployment.server.all(ROUTES.listSilences);
  expect([window, silence]).toMatchObject([
    { silence_id: 'cleaning', kind: 'maintenance', status: 'pending' },
    { status: 'active', alerts: 1, created_by: 'night shift' },
  ]);
  expect(await alertOf('d')).toMatchObject({ silenced_by: silence.silence_id, work_order_id: null });

  await clock.advance('2h');
  await untilTold('team', 'd', ['unsilenced']);
  expect(await alertOf('d')).toMatchObject({ silenced_by: null, escalation_level: 'L1', work_order_status: 'OPEN' });
  expect(told('team', 'e')).toEqual([]);
});

test('a silence can be ended early, and one that could match nothing or has no end is refused', async () => {
  const { silence_id: id, alerts } = await call(ROUTES.addSilence, {
    body: { match: { entity_id: 'd' }, duration: '1d' },
  });
  expect([alerts, await call(ROUTES.endSilence, { params: { id } })]).toMatchObject([
    1,
    { status: 'ended', alerts: 0 },
  ]);
  const add = (body) => call(ROUTES.addSilence, { body: { match: { site_id: 'x' }, duration: '1h', ...body } });
  await expect(add({ match: { site: 'x' } })).rejects.toThrow('alerts have no label "site"');
  await expect(add({ match: { rule: 'to_warm' } })).rejects.toThrow('Did you mean "too_warm"?');
  await expect(add({ match: {} })).rejects.toThrow('at least one name');
  await expect(add({ duration: undefined })).rejects.toThrow('needs an end');
  await expect(add({ duration: undefined, ends_at: '2020-01-01' })).rejects.toThrow('before it begins');
  await expect(add({ duration: '400d' })).rejects.toThrow('366d at most');
});

test('verdicts become labels, and give each rule its precision', async () => {
  const [b, c, e] = await Promise.all(['b', 'c', 'e'].map((id) => alertOf(id)));
  const result = await call(ROUTES.actOnAlerts, {
    body: { action: 'false-positive', alert_ids: [b.alert_id, c.alert_id, e.alert_id, 'none'] },
  });
  expect(result).toMatchObject({
    items: Array(3).fill({ verdict: 'false_positive' }),
    rejected: [{ alert_id: 'none' }],
  });
  // A verdict can be corrected.
  await call(ROUTES.resolveAlert, { params: { id: e.alert_id } });
  expect(await deployment.server.all(ROUTES.listPrecision)).toEqual([
    { source: 'rule', name: 'door_open', alerts: 1, confirmed: 0, false_positives: 1, precision: 0 },
    { source: 'rule', name: 'too_warm', alerts: 4, confirmed: 2, false_positives: 1, precision: 2 / 3 },
  ]);

  const labels = await eventually('the labels', async () => {
    const rows = await deployment.server.all(ROUTES.listLabels, { params: { name: 'freezer_verdicts' } });
    return rows.length === 4 && rows[3].values.fault;
  }).then(() => command('training-set', '--labels', 'freezer_verdicts', '--lookup', 'air_1m'));
  expect(
    labels.stdout
      .trim()
      .split('\n')
      .map((row) => row.split(',').slice(0, 4).toSpliced(1, 1).join()),
  ).toEqual(['entity_id,fault,cause', 'a,true,too_warm', 'b,false,door_open', 'c,false,too_warm', 'e,true,too_warm']);
});

test('alerts are found by label, assignee and text', async () => {
  const found = async (query) =>
    (await deployment.server.all(ROUTES.listAlerts, { query })).map(({ entity_id }) => entity_id).sort();
  expect(await found({ label: 'site_id=north' })).toEqual(['a', 'b']);
  expect(await found({ assignee: 'fitters' })).toEqual(['a']);
  expect([await found({ search: 'DOOR OPEN' }), await found({ search: '%' })]).toEqual([['b'], []]);
  await expect(found({ label: 'siteid=north' })).rejects.toThrow('Did you mean "site_id"?');
});

test('a maintenance window silences its site each week', async () => {
  await clock.advance('45h');
  await eventually('the window', async () => (await deployment.server.all(ROUTES.listSilences))[0].status === 'active');
  await deployment.crash('alerting');
  await report(deployment.server, ['w'], { temperature: 3 });
  expect(await alertOf('w')).toMatchObject({ silenced_by: 'cleaning', revision: 1 });
  await clock.advance('2h');
  await untilTold('team', 'w', ['unsilenced']);
});

test('a verdict on an alert that closed long ago does not swallow the next fault', async () => {
  const { server } = deployment;
  const startMs = Date.parse((await server.drained()).streams[0].clock) + 60_000;
  const send = (minute, temperature) =>
    report(server, ['z'], { at: startMs + minute * 60_000, temperature }).then(() => server.drained());
  const alerts = () => server.all(ROUTES.listAlerts, { query: { entity_id: 'z' } });
  await send(0, 3);
  await send(1, -3);
  await send(300, -3);
  await call(ROUTES.markFalsePositive, { params: { id: (await alerts())[0].alert_id } });
  await send(301, 3);
  expect((await alerts()).map(({ status }) => status)).toEqual(['OPEN', 'FALSE_POSITIVE']);
});

describe('against known failures', () => {
  let startMs: number;
  const at = (hour: number) => isoTime(startMs + hour * HOUR_MS);
  const evaluate = (from: number, to?: number) =>
    call(ROUTES.getEvaluation, { query: { horizon: HORIZON, from: at(from), to: to && at(to) } });
  const failuresOf = (query) => deployment.server.all(ROUTES.listFailures, { query });
  async function send(body: string, history?: boolean) {
    await call(ROUTES.sendReadings, { params: { stream: 'air' }, query: { history }, body, contentType: 'text/csv' });
    await deployment.server.drained();
  }

  test('the API and the command give the figures that were worked out by hand', async () => {
    startMs = floorTo(Date.parse((await deployment.server.drained()).streams[0].clock), DAY_MS) + 5 * DAY_MS;
    const { readings, failures } = knownFailures(startMs);
    // History raises no alerts, so the failure that follows it is outside the data, and is no miss.
    await send(`id,at,temperature\nsound,${at(-35)},3\nsound,${at(-31)},3`, true);
    await send(readings);
    const added = await command('failures', 'add', writeScratchFile('failures.csv', failures));
    expect(added).toMatchObject({ stdout: 'Added 10 failures.\n', stderr: expect.stringContaining('"ghost"') });
    const again = await call(ROUTES.uploadFailures, { body: failures.replaceAll(',', ';'), contentType: 'text/csv' });
    expect(again).toMatchObject({ accepted: 10, added: 0, changed: 0, unknown_entities: ['ghost'] });

    const evaluation = await evaluate(-40);
    expect(evaluation).toMatchObject({ ...EXPECTED, entities: 7, from: at(0) });
    for (const [row, hours] of HOURS_IN_ALERT.entries())
      expect(evaluation.sources[row].share_of_time_in_alert).toBeCloseTo(hours / 700, 3);
    const { stdout } = await command('evaluate', '--horizon', HORIZON, '--from', at(-40));
    expect(stdout).toMatch(/^too_warm +rule +4 +3 +4 +8h30m .*^all +- +5 +2 +4 +8h .*Missed:.*^during .*^early /ms);
  });

  test('a period has its own failures and false alerts, and earlier alerts still catch its failures', async () => {
    expect((await evaluate(52, 58)).sources[2]).toMatchObject({ caught: 1, missed: 0, false_alerts: 1 });
    expect(
      await failuresOf({ entity: 'freezer', entity_id: ['twice', 'edge'], from: at(50), to: at(54) }),
    ).toHaveLength(2);
    await expect(evaluate(58, 52)).rejects.toThrow('Swap them');
  });

  test("an operator closes an alert on the stream's time, and a work order records its failure", async () => {
    const warm = (hour: number, temperature: number) => send(`id,at,temperature\nlate,${at(hour)},${temperature}`);
    await warm(120, 3);
    await warm(122, -3).then(() => warm(123, 3));
    await send(`id,at,door\nlate,${at(125)},false`);
    const { alert_id, work_order_id: id } = await alertOf('late');
    await call(ROUTES.markFalsePositive, { params: { id: alert_id } });
    await warm(130, -3).then(() => warm(131, -3));

    const record = (...flags) =>
      command('work-orders', 'update', id, '--failed-at', at(126), '--cause', 'fan', ...flags);
    expect((await record()).stderr).toContain('Set its status to DONE too');
    await record('--status', 'done');
    const failures = await failuresOf({ entity_id: 'late' });
    expect(failures).toMatchObject([{ time: at(126), cause: 'fan', work_order_id: id, created_by: 'night shift' }]);
    const [row] = (await evaluate(120, 130)).sources;
    expect(row).toMatchObject({ caught: 1, alerts: 2, median_lead_seconds: 6 * 3600 });
    expect(row.share_of_time_in_alert).toBeCloseTo(4 / 10, 2);

    const remove = () => call(ROUTES.removeFailure, { params: { id: failures[0].failure_id } });
    expect([await remove(), await remove()]).toEqual([{ removed: true }, { removed: false }]);
    expect((await evaluate(120, 130)).sources[0]).toMatchObject({ caught: 0, false_alerts: 2 });
    const audit = await deployment.server.all(ROUTES.listAudit, { query: { path: '/failures' } });
    expect(audit.map(({ method }) => method)).toEqual(['DELETE', 'DELETE', 'POST', 'POST']);
  });

  test('failures whose alerts retention has deleted are not counted as missed', async () => {
    await call(ROUTES.applyProject, { body: { text: `${readFileSync(project)}retention: { alerts: 1s }` } });
    const { sources, notes } = await eventually('retention', async () => {
      const evaluation = await evaluate(-40);
      return evaluation.sources[2].caught === 0 && evaluation;
    });
    expect([sources[2].missed, notes[0]]).toEqual([0, expect.stringContaining('Retention has deleted alerts up to')]);
  });
});
