// Servers on loopback for Portent to deliver to, and a project of freezers whose alerts they get.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { ROUTES } from '@portent/contracts';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { eventually, scratchFolder } from './portent.ts';
import { freePorts } from './ports.ts';
import { outputOf } from './probe.ts';

export const findAlertmanager = () =>
  ['prometheus-alertmanager', 'alertmanager'].find((name) =>
    /--cluster\.listen-address/.test(outputOf([name, '--help'])),
  );

export const ALERTMANAGER = findAlertmanager();

export function freezerProject(alerts: string): string {
  const path = join(scratchFolder(), 'portent.yaml');
  writeFileSync(
    path,
    `version: 1
name: freezers
entities: { freezer: { attributes: { site_id: {} } } }
streams: { air: { entity: freezer, key: id, time: at, fields: { temperature: { unit: °C }, door: { type: boolean } } } }
features: { air_1m: { stream: air, window: 1m, aggregate: { warmest: max(temperature) } } }
rules:
  too_warm: { stream: air, when: temperature > 0, resolve_after: 0s }
  door_open: { stream: air, when: door, severity: LOW, resolve_after: 0s }
alerts:
${alerts}
`,
  );
  return path;
}

let lastReadingMs = Date.parse('2024-03-01T00:00:00Z');

/** One reading for each freezer, a second after those before. */
export async function report(server, ids: string[], values: object): Promise<void> {
  lastReadingMs += 1000;
  const body = ids.map((id) => ({ id, at: lastReadingMs, ...values }));
  await server.client.call(ROUTES.sendReadings, { params: { stream: 'air' }, body });
}

export async function placeAt(server, sites: Record<string, string>): Promise<void> {
  const body = Object.entries(sites).map(([entity_id, site_id]) => ({ entity_id, site_id }));
  await server.client.call(ROUTES.uploadEntities, { params: { entity: 'freezer' }, body });
}

/** Each path is a receiver. `answers` may hold a function for it that gives `[status, headers, body]`, or nothing to hang. */
export async function startHttpSink(now = Date.now) {
  const requests = [];
  const answers = {};
  const server = createServer(async (request, response) => {
    const raw = await text(request).catch(() => null);
    if (raw === null) return;
    const path = request.url.slice(1);
    const call = { path, headers: request.headers, raw, body: JSON.parse(raw), atMs: now() };
    const [status, headers, body] = (answers[path] ?? (() => [200]))(call) ?? [];
    requests.push({ ...call, status });
    if (status) response.writeHead(status, headers).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const callsTo = (path) => requests.filter((call) => call.path === path);
  const takenBy = (path) =>
    callsTo(path)
      .filter(({ status }) => status < 300)
      .map(({ body }) => body);
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    answers,
    callsTo,
    takenBy,
    until: (path, count) =>
      eventually(`${count} messages to ${path}`, () => takenBy(path).length >= count && takenBy(path)),
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/** `refusals` may hold a reply code for an address. */
export async function startSmtp(password?: string) {
  const mails = [];
  const refusals: Record<string, number> = {};
  const server = new SMTPServer({
    allowInsecureAuth: true,
    disableReverseLookup: true,
    disabledCommands: ['STARTTLS'],
    closeTimeout: 100,
    onAuth: (auth, _session, done) =>
      done(auth.password === password ? null : new Error('Wrong password'), { user: auth.username }),
    authOptional: password === undefined,
    onRcptTo: ({ address }, _session, done) =>
      done(
        refusals[address] ? Object.assign(new Error('Not for this one'), { responseCode: refusals[address] }) : null,
      ),
    onData: (stream, { envelope }, done) =>
      simpleParser(stream, { skipTextToHtml: true }).then((mail) => {
        mails.push({ ...mail, recipients: envelope.rcptTo.map(({ address }) => address) });
        done();
      }, done),
  });
  server.on('error', () => {});
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.server.address().port, mails, refusals, stop: () => server.close() };
}

/** It resolves an alert that it has not heard of for a second, and passes all that it gets on to `webhook`. */
export async function startAlertmanager(webhook: string, port?: number) {
  port ??= (await freePorts(1))[0];
  const address = `127.0.0.1:${port}`;
  const folder = scratchFolder();
  const route = { receiver: 'on', group_by: ['alert_id'], group_wait: '0s', group_interval: '200ms' };
  const config = {
    global: { resolve_timeout: '1s' },
    route,
    receivers: [{ name: 'on', webhook_configs: [{ url: webhook }] }],
  };
  writeFileSync(join(folder, 'config.yml'), JSON.stringify(config));
  const flags = {
    'config.file': join(folder, 'config.yml'),
    'storage.path': folder,
    'web.listen-address': address,
    'cluster.listen-address': '',
  };
  const child = spawn(
    ALERTMANAGER,
    Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`),
    { stdio: ['ignore', 'ignore', 'pipe'] },
  );
  const exited = once(child, 'close');
  let log = '';
  child.stderr.on('data', (part) => {
    log += part;
  });
  await eventually('Alertmanager', async () => {
    if (child.exitCode !== null) throw new Error(`Alertmanager ended:\n${log}`);
    return (await fetch(`http://${address}/-/ready`).catch(() => undefined))?.ok;
  });
  return {
    url: `http://${address}`,
    port,
    firing: () => fetch(`http://${address}/api/v2/alerts`).then((response) => response.json()),
    stop() {
      child.kill('SIGKILL');
      return exited;
    },
  };
}
