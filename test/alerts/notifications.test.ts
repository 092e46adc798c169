import { readEvents } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { Database } from '@portent/database';
import { describe, expect, onTestFinished, test } from 'vitest';
import { brokers, deployEmbedded, deployOnKafka } from '../support/deployments.ts';
import { eventually } from '../support/portent.ts';
import { freezerProject, placeAt, report, startHttpSink } from '../support/receivers.ts';
import { VirtualClock } from '../support/virtual-clock.ts';

/** Receivers are webhooks, each at the path of its name. */
async function start(names, settings, deploy = deployEmbedded, extra = []) {
  const clock = new VirtualClock();
  const sink = await startHttpSink(() => clock.now());
  const receivers = names.map((name) => `${name}: { type: webhook, url: "${sink.url}/${name}", timeout: 2m }`);
  const project = freezerProject(`  receivers: { ${receivers.join(', ')} }\n${settings}`);
  const deployment = await deploy(project, extra, clock.environment);
  onTestFinished(async () => {
    sink.stop();
    await deployment.stop();
  });
  const count = (query) => deployment.server.client.call(ROUTES.countAlerts, { query });
  const untilAlerts = (alerts, query) =>
    eventually(`${alerts} alerts`, async () => (await count(query)).alerts >= alerts);
  return { clock, sink, deployment, count, untilAlerts };
}

const idsOf = (count, prefix = 'f') => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
const gistOf = ({ status, alerts: [alert] }) => `${alert.entity_id} ${status}`;

test('5,000 devices in 50 sites that fail within a minute make 50 messages, and 50 more when they recover', async () => {
  const { clock, sink, deployment, count, untilAlerts } = await start(
    ['team'],
    '  routes: [{ to: team, group_by: site_id }]',
  );
  const { server } = deployment;
  const ids = idsOf(5000);
  await placeAt(server, Object.fromEntries(ids.map((id, index) => [id, `site-${index % 50}`])));
  // A client that never reads holds up neither the alerts nor another client.
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const [, reading] = await Promise.all(
    [0, 1].map(() => server.client.request(ROUTES.streamAlerts, { signal: stop.signal })),
  );
  const streamed = (async () => {
    const seen = new Set();
    for await (const { entity_id } of readEvents(reading))
      if (seen.add(entity_id).size === ids.length) return seen.size;
  })();

  for (let sent = 0; sent < ids.length; sent += 500) {
    await report(server, ids.slice(sent, sent + 500), { temperature: 5 });
    await untilAlerts(sent + 500);
    await clock.advance('6s');
  }
  await clock.advance('15s');
  const messages = await sink.until('team', 50);
  expect(new Set(messages.map(({ group }) => group.site_id)).size).toBe(50);
  expect(messages.map(({ alerts }) => alerts.length)).toEqual(Array(50).fill(100));
  expect(messages[0].title).toMatch(/^100 alerts firing for site_id site-\d+$/);
  const listed = await server.all(ROUTES.listAlerts);
  expect(listed.map(({ alert_id }) => alert_id).sort()).toEqual(
    messages.flatMap(({ alerts }) => alerts.map(({ alert_id }) => alert_id)).sort(),
  );
  expect(await streamed).toBe(5000);
  const { groups, ...total } = await count({ by: 'site_id' });
  expect([total, groups.length, groups[0]]).toMatchObject([
    { entities: 5000, severities: { CRITICAL: 5000, LOW: 0 } },
    50,
    { value: 'site-0', alerts: 100 },
  ]);

  await clock.advance('2m');
  await report(server, ids, { temperature: -5 });
  await untilAlerts(5000, { status: 'RESOLVED' });
  await clock.advance('10s');
  await sink.until('team', 100);
  expect((await server.all(ROUTES.listDeliveries)).length).toBe(100);
  expect(
    sink
      .takenBy('team')
      .slice(50)
      .map(({ status, alerts }) => [status, alerts.length]),
  ).toEqual(Array(50).fill(['resolved', 100]));
});

test('a receiver that is down for ten minutes, through a crash, gets everything afterwards, and the other no repeat', async () => {
  const { clock, sink, deployment } = await start(['good', 'bad'], '');
  const pending = async (receiver) =>
    (await deployment.server.all(ROUTES.listDeliveries, { query: { receiver, status: 'pending' } })).length;
  const expected = [];
  for (let minute = 0; minute < 10; minute++) {
    const calls = sink.callsTo('bad').length;
    // The crash comes while a request is under way.
    sink.answers.bad = () => (minute === 4 ? undefined : [503]);
    await report(deployment.server, [`f${minute}`], { temperature: 5 });
    if (minute % 2) await report(deployment.server, [`f${minute - 1}`], { temperature: -5 });
    expected.push(`f${minute} firing`, ...(minute % 2 ? [`f${minute - 1} resolved`] : []));
    await sink.until('good', expected.length);
    await eventually('the record of that', async () => (await pending('good')) === 0);
    await clock.advance(minute === 5 ? '130s' : '60s');
    await eventually('another attempt', () => sink.callsTo('bad').length > calls);
    if (minute === 4) await deployment.crash('alerting');
  }
  const { server } = deployment;
  expect(await server.all(ROUTES.listReceivers)).toMatchObject([
    { name: 'bad', pending: 15, last_error: 'It answered 503', failing_since: expect.any(String) },
    { name: 'good', pending: 0, failing_since: null },
  ]);

  sink.answers.bad = () => [200];
  await clock.advance('1m');
  const late = await sink.until('bad', expected.length);
  await eventually('the record of that', async () => (await pending('bad')) === 0);
  for (const messages of [late, sink.takenBy('good')].map((some) => some.map(gistOf))) {
    expect(messages.toSorted()).toEqual(expected.toSorted());
    for (const id of idsOf(10)) expect(messages.find((gist) => gist.startsWith(`${id} `))).toBe(`${id} firing`);
  }
  expect(new Set(sink.callsTo('bad').map(({ headers }) => headers['webhook-id'])).size).toBe(expected.length);

  const deliveries = await server.all(ROUTES.listDeliveries, { query: { receiver: 'bad' } });
  const attempts = await Promise.all(
    deliveries.map(({ delivery_id: id }) => server.all(ROUTES.listAttempts, { params: { id } })),
  );
  const details = sink
    .callsTo('bad')
    .map(({ status }) => (status ? `It answered ${status}` : 'No answer has been recorded.'));
  expect(
    attempts
      .flat()
      .map(({ detail }) => detail)
      .sort(),
  ).toEqual(details.sort());
});

test('429 is tried again after Retry-After; a message that is refused or chokes the receiver holds up no other', async () => {
  const { clock, sink, deployment } = await start(
    ['team', 'other'],
    '  give_up_after: 1h\n  acknowledge_within: { CRITICAL: 1d }',
  );
  const { server } = deployment;
  sink.answers.team = () => (sink.callsTo('team').length === 0 ? [429, { 'retry-after': '300' }] : [200]);
  const until = (what, holds, step = '20s') => eventually(what, () => clock.advance(step).then(holds));
  await report(server, ['busy'], { temperature: 5 });
  await eventually('the pause', async () => (await server.all(ROUTES.listReceivers))[1].next_attempt_at);
  await sink.until('other', 1);
  await until('the second attempt', () => sink.takenBy('team').length > 0, '10s');
  const [first, second] = sink.callsTo('team');
  expect([second.atMs - first.atMs >= 300_000, second.raw]).toEqual([true, first.raw]);

  sink.answers.team = ({ body }) => [{ refused: 400, choking: 500 }[body.alerts[0].entity_id] ?? 200];
  for (const id of ['refused', 'choking', 'fine']) {
    await report(server, [id], { temperature: 5 });
    await server.drained();
  }
  await until('the message behind them', () => sink.takenBy('team').length > 1, '1s');
  const statuses = async () =>
    (await server.all(ROUTES.listDeliveries, { query: { receiver: 'team' } })).map(
      ({ status, last_attempt }) => `${status}: ${last_attempt?.detail}`,
    );
  await eventually('its record', async () => (await statuses())[0] === 'delivered: It answered 200');
  expect((await statuses()).slice(1, 3)).toEqual([expect.stringMatching(/^pending/), 'failed: It answered 400']);

  // Others are told of a receiver that goes on failing.
  sink.answers.team = () => [500];
  await until('a failure', async () => (await server.all(ROUTES.listReceivers))[1].failing_since, '1s');
  await clock.advance('15m');
  // In small steps, or the message would be given up between two looks at the receiver.
  await until(
    'the system alert',
    () => sink.takenBy('other').some(({ title }) => title === 'Messages are not reaching team'),
    '1s',
  );
  await clock.advance('1h');
  await eventually('giving up', async () => (await statuses()).includes('failed: Given up after 1h.'));
});

describe.skipIf(!brokers)('with two replicas on Kafka', () => {
  test('a rebalance opens no alert twice, and each is delivered under one id', async () => {
    const { sink, deployment, untilAlerts } = await start(['team'], '', deployOnKafka, ['alerting']);
    const { server } = deployment;
    const [frozen] = deployment.replicasOf('alerting');
    const ids = idsOf(200);
    const warm = (some) => Promise.all([5, 6].map((temperature) => report(server, some, { temperature })));
    await warm(ids.slice(0, 100));
    await sink.until('team', 100);
    await server.drained();

    // It freezes in a transaction, and wakes up believing that it still has its partitions.
    const database = new Database(deployment.databaseUrl);
    onTestFinished(() => database.close());
    await database.transaction(async (sql) => {
      await sql.query("SELECT FROM runtime.checkpoints WHERE service = 'alerting' FOR UPDATE");
      await warm(ids.slice(100));
      await eventually('it to wait for its checkpoint', async () => {
        const waiting = await database.query(
          `SELECT FROM pg_stat_activity JOIN runtime.instances ON connection_name = application_name
           WHERE url = $1 AND wait_event_type = 'Lock' AND query LIKE '%runtime.checkpoints%'`,
          [frozen.url],
        );
        return waiting.length > 0;
      });
      frozen.process.child.kill('SIGSTOP');
    });
    onTestFinished(() => frozen.process.child.kill('SIGCONT'));
    await warm(ids);
    const other = deployment.replicasOf('alerting')[1];
    await eventually(
      'the other to take over',
      async () => (await other.client.call(ROUTES.countAlerts)).alerts === 200,
    );
    frozen.process.child.kill('SIGCONT');
    await untilAlerts(200);
    await server.drained();
    await eventually('every delivery', async () => new Set(sink.takenBy('team').map(gistOf)).size === 200);
    const alerts = await server.all(ROUTES.listAlerts, { query: { suppressed: true } });
    expect(alerts.map(({ entity_id, revision }) => [entity_id, revision]).sort()).toEqual(
      ids.map((id) => [id, 1]).sort(),
    );
    expect(new Set(sink.takenBy('team').map(({ delivery_id }) => delivery_id)).size).toBe(200);
    expect(alerts[0].url).toBe(`${server.url}/alerts/${alerts[0].alert_id}`);
  });
});
