// Notifications that a receiver would swallow, refuse or take only in part.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { ROUTES } from '@portent/contracts';
import { Database } from '@portent/database';
import { stableId } from '@portent/hashing';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startPostgres } from '../support/data-folder.ts';
import { incidentsOf } from '../support/pagerduty.ts';
import { eventually, portent, Server } from '../support/portent.ts';
import { freezerProject, placeAt, report, startHttpSink, startSmtp } from '../support/receivers.ts';
import { VirtualClock } from '../support/virtual-clock.ts';

const [RIGHT_KEY, WRONG_KEY] = ['a', 'b'].map((letter) => letter.repeat(32));
const clock = new VirtualClock();
const proxied: string[] = [];
const proxy = createServer(({ method, url }, response) => {
  proxied.push(`${method} ${url}`);
  response.end();
}).on('connect', ({ url }, socket) => {
  proxied.push(`CONNECT ${url}`);
  socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n');
});
let sink;
let smtp;
let postgres;
let server: Server;

async function start(key: string): Promise<void> {
  const project = freezerProject(`
  acknowledge_within: { CRITICAL: 30d }
  receiver_failing_after: 30d
  receivers:
    pager: { type: pagerduty, url: "${sink.url}/pager", routing_key: ${RIGHT_KEY} }
    keyed_pager: { type: pagerduty, url: "${sink.url}/keyed_pager", routing_key: ${key} }
    outside: { type: webhook, url: "http://hooks.invalid/in" }
    secure: { type: webhook, url: "https://hooks.invalid/in" }
    mail: { type: email, url: "smtp://127.0.0.1:${smtp.port}", from: p@example.com, to: [a@example.com, B <b@EXAMPLE.com>] }
  routes:
    - { to: pager, match: { entity_id: "paged*" }, group_by: site_id, group_wait: 0s, group_interval: 0s }
    - { to: keyed_pager, match: { entity_id: keyed } }
    - { to: [outside, secure], match: { entity_id: nobody } }
    - { to: mail, match: { entity_id: "mailed*" } }`);
  const through = `http://127.0.0.1:${proxy.address().port}`;
  const proxies = { http_proxy: through, HTTPS_PROXY: through, no_proxy: '127.0.0.1' };
  server = await Server.up(['--project', project], { ...clock.environment, ...proxies, DATABASE_URL: postgres.url });
}

beforeAll(async () => {
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  [sink, smtp, postgres] = await Promise.all([startHttpSink(), startSmtp(), startPostgres()]);
  await start(WRONG_KEY);
});

afterAll(async () => {
  await server?.process.stop();
  await postgres.stop();
  sink.stop();
  smtp.stop();
  proxy.close();
});

const warm = (id: string) => report(server, [id], { temperature: 5 });
const cool = (id: string) => report(server, [id], { temperature: -5 });
const stateOf = async (name: string) => (await server.all(ROUTES.listReceivers)).find((one) => one.name === name);
const deliveriesTo = (receiver: string) => server.all(ROUTES.listDeliveries, { query: { receiver } });
const mailsTo = (name: string) =>
  smtp.mails.filter(({ recipients }) => recipients.includes(`${name}@example.com`)).map(({ subject }) => subject);
const soon = (what: string, holds: () => unknown) => eventually(what, () => clock.advance('2s').then(holds));

describe('PagerDuty', () => {
  /** Waits for `count` more events, and gives all incidents. */
  async function after(act: () => Promise<unknown>, count = 1) {
    const from = sink.takenBy('pager').length;
    await act();
    return incidentsOf(await sink.until('pager', from + count));
  }
  const openOf = (incidents) =>
    incidents.filter(({ isOpen }) => isOpen).map(({ summary }) => /paged\d/.exec(summary)?.[0]);

  test('a second machine in a group pages again, and each incident ends with its own alerts', async () => {
    await placeAt(server, { paged1: 'north', paged2: 'north' });
    await after(() => warm('paged1'));
    expect(openOf(await after(() => warm('paged2')))).toEqual(['paged1', 'paged2']);
    expect(openOf(await after(() => cool('paged1')))).toEqual(['paged2']);
    expect(openOf(await after(() => cool('paged2')))).toEqual([]);
  });

  test("an incident that 0.1.0 opened under its group's key is resolved under that key", async () => {
    await placeAt(server, { paged3: 'south', paged4: 'south' });
    await after(() => warm('paged3'));
    const groupKey = stableId('group', JSON.stringify({ site_id: 'south' }));
    const database = new Database(postgres.url);
    await database.query('UPDATE alerting.interests SET thread = $1', [groupKey]).finally(() => database.close());
    const from = sink.takenBy('pager').length;
    for (const act of [() => warm('paged4'), () => cool('paged3'), () => cool('paged4')]) await after(act);
    const events = sink.takenBy('pager').slice(from);
    expect(events.map(({ event_action, dedup_key }) => [event_action, dedup_key === groupKey])).toEqual([
      ['trigger', false],
      ['resolve', true],
      ['resolve', false],
    ]);
  });

  test('the incident of a test message is resolved, even if PagerDuty is busy at first', async () => {
    let isBusy = true;
    sink.answers.pager = ({ body }) => [body.event_action === 'resolve' && isBusy ? 429 : 202];
    const incidents = await after(async () => {
      const delivery = await server.client.call(ROUTES.testReceiver, { params: { name: 'pager' } });
      expect(delivery.status).toBe('delivered');
      isBusy = false;
    }, 2);
    expect(incidents.at(-1)).toMatchObject({ summary: expect.stringContaining('Test message'), isOpen: false });
  });
});

test('a recipient who gets 451 is tried again, in order, and the other has neither delay nor repeat', async () => {
  smtp.refusals['b@example.com'] = 451;
  await warm('mailed1');
  await eventually('the first mail', () => mailsTo('a').length === 1);
  await cool('mailed1');
  await warm('mailed2');
  await eventually('the other mails', () => mailsTo('a').length === 3);
  await soon('a second attempt', async () => (await deliveriesTo('mail')).at(-1).attempts > 1);
  expect(await stateOf('mail')).toMatchObject({
    pending: 3,
    failing_since: expect.any(String),
    last_error: expect.stringContaining('b@example.com'),
  });

  delete smtp.refusals['b@example.com'];
  await soon('an empty outbox', async () => (await stateOf('mail')).pending === 0);
  expect(mailsTo('a')).toHaveLength(3);
  expect(mailsTo('b').toSorted()).toEqual(mailsTo('a').toSorted());
  expect(mailsTo('b').find((subject) => subject.includes('mailed1'))).toContain('[CRITICAL]');
  await eventually('the receiver to be well', async () => (await stateOf('mail')).failing_since === null);
});

test('a page that a wrong routing key had refused arrives once the key is mended', async () => {
  sink.answers.keyed_pager = ({ body }) => (body.routing_key === RIGHT_KEY ? [202] : [400, {}, 'Invalid routing key']);
  await warm('keyed');
  await eventually('the refusal', async () => (await stateOf('keyed_pager')).failing_since);
  expect(await stateOf('keyed_pager')).toMatchObject({
    pending: 1,
    last_error: 'It answered 400: Invalid routing key',
  });

  await server.process.stop();
  await start(RIGHT_KEY);
  await soon('the page', async () => !(await stateOf('keyed_pager')).failing_since);
  expect(incidentsOf(sink.takenBy('keyed_pager'))).toMatchObject([{ isOpen: true }]);
});

test('receivers are reached through the proxy, unless NO_PROXY names them', async () => {
  const test = (name: string) => server.client.call(ROUTES.testReceiver, { params: { name } });
  expect(await test('outside')).toMatchObject({ status: 'delivered' });
  await test('secure');
  expect(await test('keyed_pager')).toMatchObject({ status: 'delivered' });
  expect(proxied).toEqual(['POST http://hooks.invalid/in', 'CONNECT hooks.invalid:443']);
});

test('"portent check" warns of a secret that Standard Webhooks libraries would read differently', async () => {
  const check = (secret: string) =>
    portent([
      'check',
      '--project',
      freezerProject(`  receivers: { hook: { type: webhook, url: "${sink.url}", secret: ${secret} } }`),
    ]);
  const [plain, prefixed] = await Promise.all([check('open-sesame'), check(`whsec_${'A'.repeat(32)}`)]);
  expect(plain).toMatchObject({ status: 0, stdout: expect.stringMatching(/receiver hook .*"whsec_".*base64/) });
  expect(plain.stdout).not.toContain('open-sesame');
  expect(prefixed.stdout).not.toContain('Warning');
});
