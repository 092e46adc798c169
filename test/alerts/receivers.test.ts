import { setTimeout as sleep } from 'node:timers/promises';
import { Message, ROUTES } from '@portent/contracts';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { deployEmbedded } from '../support/deployments.ts';
import { eventually } from '../support/portent.ts';
import { PagerDutyEvent, SlackMessage } from '../support/receiver-schemas.ts';
import {
  ALERTMANAGER,
  freezerProject,
  placeAt,
  report,
  startAlertmanager,
  startHttpSink,
  startSmtp,
} from '../support/receivers.ts';

const SECRETS = {
  SIGNING: `whsec_${Buffer.from('a key for the tests only').toString('base64')}`,
  ROUTING: 'R0123456789abcdef0123456789abcde',
  TOKEN: 'path-token-for-the-tests',
  PASSWORD: 'p%40ss-for-the-tests',
};
const NAME = '<!channel> <b>*f1*</b> & `x`\r\nBcc: someone@example.com';
const ON_ONE_LINE = NAME.replace('\r\n', '  ');
const TITLE = `Too warm on freezer ${ON_ONE_LINE} at north`;
const variable = (name) => `\${${name}}`;

let sink;
let smtp;
let manager;
let deployment;
let server;

beforeAll(async () => {
  [sink, smtp] = await Promise.all([startHttpSink(), startSmtp(decodeURIComponent(SECRETS.PASSWORD))]);
  manager = ALERTMANAGER && (await startAlertmanager(`${sink.url}/behind`));
  const mail = (password) =>
    `{ type: email, url: "smtp://portent:${password}@127.0.0.1:${smtp.port}", from: Portent <portent@example.com>, to: [ops@example.com] }`;
  const project = freezerProject(`
  receivers:
    hook: { type: webhook, url: "${sink.url}/hook", secret: "${variable('SIGNING')}", headers: { x-team: cold } }
    chat: { type: slack, url: "${sink.url}/${variable('TOKEN')}" }
    pager: { type: pagerduty, url: "${sink.url}/pager", routing_key: "${variable('ROUTING')}" }
    mail: ${mail(variable('PASSWORD'))}
    manager: { type: alertmanager, url: "${manager?.url ?? sink.url}", resend_every: 500ms, labels: { team: cold } }
    locked_out: ${mail('wrong')}
    slow: { type: webhook, url: "${sink.url}/slow", timeout: 200ms }
  routes:
    - { to: [hook, chat, pager, mail, manager], match: { site_id: north } }
    - { to: [hook, chat, pager, mail], match: { site_id: "south*" }, group_by: site_id, group_wait: 2s, group_interval: 0s }
    - { to: [locked_out, slow], match: { site_id: nowhere } }`);
  deployment = await deployEmbedded(project, [], { ...SECRETS, PORTENT_PUBLIC_URL: 'https://portent.example.com/' });
  server = deployment.server;
});

afterAll(async () => {
  await Promise.all([deployment?.stop(), manager?.stop()]);
  sink.stop();
  smtp.stop();
});

const mails = (count) => eventually(`${count} mails`, () => smtp.mails.length >= count && smtp.mails);

describe('an alert of a device that is named with markup', () => {
  let alert;

  beforeAll(async () => {
    await placeAt(server, { [NAME]: 'north' });
    for (const temperature of [-19, -21, -20, -19, -21, 4.5]) await report(server, [NAME], { temperature });
    [alert] = await eventually(
      'the alert',
      async () => (await server.all(ROUTES.listAlerts)).length > 0 && server.all(ROUTES.listAlerts),
    );
  });

  test('says where, what, how much, what is usual and since when, and links to the console', () => {
    expect(alert).toMatchObject({
      title: `Too warm on freezer ${NAME} at north`,
      description:
        'The condition "temperature > 0" holds. Now temperature is 4.5 °C (usually -20 °C). Since 2024-03-01 00:00 UTC.',
      url: `https://portent.example.com/alerts/${alert.alert_id}`,
    });
  });

  test('reaches a webhook whole, with a signature that the standard library accepts', async () => {
    await sink.until('hook', 1);
    const [{ raw, headers }] = sink.callsTo('hook');
    const message = Message.parse(new Webhook(SECRETS.SIGNING).verify(raw, headers));
    expect(message).toMatchObject({
      status: 'firing',
      delivery_id: headers['webhook-id'],
      alerts: [alert],
      url: alert.url,
    });
    expect(headers['x-team']).toBe('cold');
    expect(() => new Webhook(SECRETS.SIGNING).verify(raw.replace('4.5', '0.5'), headers)).toThrow();
  });

  test('is plain text in Slack', async () => {
    const [message] = await sink.until(SECRETS.TOKEN, 1);
    const [header, section, context] = SlackMessage.parse(message).blocks;
    expect(header.text).toEqual({
      type: 'plain_text',
      emoji: false,
      text: '[CRITICAL] Too warm on freezer &lt;!channel&gt; &lt;b&gt;*f1*&lt;/b&gt; &amp; `x`  Bcc: someone@example.com at north',
    });
    expect([message.mrkdwn, message.text, section.text.text]).toEqual([
      false,
      header.text.text,
      alert.description.replace('>', '&gt;'),
    ]);
    expect(context.elements.filter(({ type }) => type === 'mrkdwn').map(({ text }) => text)).toEqual([
      `<${alert.url}|Open in Portent>`,
    ]);
  });

  test('is plain text in mail, and adds no header', async () => {
    const [mail] = await mails(1);
    expect(mail).toMatchObject({ recipients: ['ops@example.com'], html: false });
    expect(mail.subject.replace(/ +/g, ' ')).toBe(`[CRITICAL] ${TITLE}`.replace(/ +/g, ' '));
    expect([mail.headers.has('bcc'), mail.headers.get('content-type').value]).toEqual([false, 'text/plain']);
    expect(mail.text.split('\n').slice(0, 3)).toEqual([`CRITICAL: ${TITLE}`, alert.description, alert.url]);
  });

  test('triggers an incident in PagerDuty, which an acknowledgement stops', async () => {
    await server.command('alerts', 'acknowledge', alert.alert_id);
    const events = (await sink.until('pager', 2)).map((event) => PagerDutyEvent.parse(event));
    expect(events).toMatchObject([
      {
        event_action: 'trigger',
        routing_key: SECRETS.ROUTING,
        dedup_key: alert.alert_id,
        payload: { severity: 'critical', source: ON_ONE_LINE, summary: `${TITLE}: ${alert.description}` },
      },
      { event_action: 'acknowledge', dedup_key: alert.alert_id },
    ]);
  });

  test.skipIf(!ALERTMANAGER)("stays firing past Alertmanager's resolve timeout, and through its restart", async () => {
    const firing = () => eventually('it to fire', async () => (await manager.firing())[0]);
    const first = await firing();
    expect(first).toMatchObject({
      labels: { alertname: 'too_warm', entity_id: ON_ONE_LINE, site_id: 'north', team: 'cold' },
      annotations: { summary: TITLE, severity: 'CRITICAL' },
      generatorURL: alert.url,
    });
    // The end that it was first given is later than the timeout.
    await sleep(Date.parse(first.endsAt) - Date.now() + 500);
    expect(await manager.firing()).toMatchObject([{ fingerprint: first.fingerprint }]);
    expect(sink.takenBy('behind').map(({ status }) => status)).toEqual(['firing']);

    await manager.stop();
    manager = await startAlertmanager(`${sink.url}/behind`, manager.port);
    expect((await firing()).fingerprint).toBe(first.fingerprint);
    await sink.until('behind', 2);
  });

  test('is resolved everywhere, with nothing in between', async () => {
    await report(server, [NAME], { temperature: -20 });
    expect((await sink.until('hook', 2)).map(({ status }) => status)).toEqual(['firing', 'resolved']);
    expect((await sink.until(SECRETS.TOKEN, 2))[1].text).toMatch(/^\[RESOLVED\] Too warm/);
    expect((await sink.until('pager', 3))[2]).toEqual({
      routing_key: SECRETS.ROUTING,
      event_action: 'resolve',
      dedup_key: alert.alert_id,
    });
    const [firing, resolved] = await mails(2);
    expect([resolved.references, resolved.text.split('\n')[1]]).toEqual([
      firing.references,
      expect.stringMatching(
        /^Back to normal. It lasted 1s. The alert was: .* temperature was 4.5 °C .* peak 4.5 °C, latest -20 °C.$/,
      ),
    ]);
    if (!manager) return;
    const [{ status, endsAt }] = (await sink.until('behind', 3))[2].alerts;
    const { updated_at } = await server.client.call(ROUTES.getAlert, { params: { id: alert.alert_id } });
    expect([status, Date.parse(endsAt), await manager.firing()]).toEqual(['resolved', Date.parse(updated_at), []]);
  });
});

test('a large group with long names keeps within the limits of Slack and PagerDuty, and is one incident', async () => {
  const ids = Array.from({ length: 510 }, (_, index) => `${index}${'<🧊&'.repeat(60)}`);
  await placeAt(server, Object.fromEntries(ids.map((id) => [id, `south ${'&é'.repeat(990)}`])));
  await report(server, ids, { temperature: 9 });
  const parts = (await sink.until('hook', 4)).slice(2);
  expect(parts.map(({ alerts, firing, omitted }) => [alerts.length, firing, omitted])).toEqual([
    [500, 510, 0],
    [10, 510, 0],
  ]);
  const { text, blocks } = SlackMessage.parse((await sink.until(SECRETS.TOKEN, 3))[2]);
  expect([text.slice(0, 46), blocks.at(-1).elements[0].text]).toEqual([
    '[CRITICAL] 510 alerts firing for site_id south',
    'And 500 more.',
  ]);
  for (const block of blocks.slice(0, -1)) expect(block.text.text).toMatch(/^([^<>&\p{Surrogate}]|&(amp|lt|gt);)+$/u);
  expect((await mails(3))[2].text).toContain(
    'And 410 more. All of them: https://portent.example.com/alerts?label=site_id%3Dsouth',
  );

  await report(server, ids.slice(1), { temperature: -9 });
  expect((await sink.until(SECRETS.TOKEN, 4))[3].text).toMatch(/^\[RESOLVED\] 509 alerts resolved, 1 still firing for/);
  await report(server, [ids[0]], { temperature: -9 });
  const [trigger, resolve] = (await sink.until('pager', 5)).slice(3).map((event) => PagerDutyEvent.parse(event));
  expect([trigger.event_action, resolve]).toMatchObject([
    'trigger',
    { event_action: 'resolve', dedup_key: trigger.dedup_key },
  ]);
});

test('a test message says whether it arrived and why not, and shows no secret', async () => {
  const tested = (name) => server.command('receivers', 'test', name);
  expect(await tested('mail')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Sent a test message to mail. It answered 250/),
  });
  expect(smtp.mails.map(({ subject }) => subject)).toContain('[TEST] Test message for mail');

  sink.answers.slow = () => undefined;
  sink.answers[SECRETS.TOKEN] = ({ path }) => [404, {}, `no_service at /${path}`];
  const failures = await Promise.all(['chat', 'slow', 'locked_out', 'chatt'].map(tested));
  expect(failures.map(({ status, stderr }) => [status, stderr.trim()])).toEqual([
    [1, 'portent: The test message did not reach chat. It answered 404: no_service at /…'],
    [1, 'portent: The test message did not reach slow. No answer in 200ms.'],
    [1, expect.stringContaining('Invalid login: 535 Wrong password')],
    [2, 'portent: The project has no receiver "chatt". Did you mean "chat"?'],
  ]);
  const revision = await server.client.call(ROUTES.getRevision, { params: { revision: 1 } });
  const shown = JSON.stringify([
    revision,
    await server.all(ROUTES.listDeliveries),
    await server.all(ROUTES.listReceivers),
    server.process.stderr,
  ]);
  for (const secret of Object.values(SECRETS)) expect(shown).not.toContain(secret);
});
