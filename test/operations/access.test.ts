import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { dirname, join } from 'node:path';
import { Client } from '@portent/client';
import { INTERNAL_ROUTES, ROLES, ROUTES, type Route, SERVICE_NAMES } from '@portent/contracts';
import { Database } from '@portent/database';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DEPLOYMENTS, type Deployment } from '../support/deployments.ts';
import { eventually, portent, ROOT, Server } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';

const ADMIN = 'the-first-key-of-this-test';
const ALL_ROUTES = Object.entries<Route>({ ...ROUTES, ...INTERNAL_ROUTES });
const GRPC_CALLS = [
  ...readFileSync(join(ROOT, 'services/online-scoring/src/protocol/inference.proto'), 'utf8').matchAll(/rpc (\w+)/g),
].map(([, name]) => name);

async function statusOf(server: Server, { method, path }: Route, key?: string): Promise<number> {
  const headers = key ? { authorization: `Bearer ${key}` } : {};
  const response = await fetch(server.url + path.replace(/\{\w+\}/g, 'x'), { method, headers });
  await response.body?.cancel();
  return response.status;
}

/** Of a call with an empty message. */
async function grpcStatusOf(server: Server, call: string, key?: string): Promise<number> {
  const session = connect(`http://127.0.0.1:${Number(new URL(server.url).port) + 1}`);
  const stream = session.request({
    ':method': 'POST',
    ':path': `/inference.GRPCInferenceService/${call}`,
    'content-type': 'application/grpc',
    te: 'trailers',
    ...(key && { authorization: `Bearer ${key}` }),
  });
  return new Promise<number>((resolve, reject) => {
    const take = (headers) => 'grpc-status' in headers && resolve(Number(headers['grpc-status']));
    stream.on('response', take).on('trailers', take).on('error', reject).resume().end(Buffer.alloc(5));
  }).finally(() => session.destroy());
}

test('what each role may change is deliberate', () => {
  const changesOf = (role) =>
    ALL_ROUTES.filter(([, { method, roles }]) => method !== 'GET' && roles.includes(role)).map(([name]) => name);
  expect(changesOf('viewer').sort()).toEqual([
    'infer',
    'inferVersion',
    'invoke',
    'lookUpFeatures',
    'previewSilence',
    'repositoryIndex',
  ]);
  expect(changesOf('ingest').sort()).toEqual([
    'remoteWrite',
    'reportOutcomes',
    'sendReadings',
    'uploadFeatureRows',
    'uploadLabels',
    'writeLines',
    'writeLinesV2',
  ]);
  for (const name of ['promote', 'publishVersion', 'applyProject', 'createKey', 'sendReadings'])
    expect(changesOf('operator')).not.toContain(name);
  for (const name of ['acknowledge', 'addSilence', 'putEntity', 'applyProject', 'createKey'])
    expect(changesOf('publisher')).not.toContain(name);
  expect(ALL_ROUTES.filter(([, { isOpen }]) => isOpen).map(([name]) => name)).toEqual([
    'ping',
    'serverLive',
    'serverReady',
  ]);
});

describe.each(DEPLOYMENTS.filter(({ isAvailable }) => isAvailable))('$name', ({ deploy, isKafka }) => {
  let deployment: Deployment;
  const keys: Record<string, string> = {};
  const as = (key: string) => new Client(deployment.server.url, key);
  const make = async (name, roles, more = {}) =>
    (await as(ADMIN).call(ROUTES.createKey, { body: { name, roles, ...more } })).key;
  const command = (key: string, ...args: string[]) =>
    portent([...args, '--url', deployment.server.url], { PORTENT_API_KEY: key });

  beforeAll(async () => {
    deployment = await deploy(writeSmallProject(), [], { PORTENT_API_KEY: ADMIN, PORTENT_LOG_LEVEL: 'debug' });
    for (const role of ROLES) keys[role] = await make(`${role}@example.com`, [role]);
  });
  afterAll(() => deployment?.stop());

  test('every route refuses a missing key, a wrong key and a wrong role, at the gateway and at its service', async () => {
    const forged = `${keys.admin.slice(0, -4)}AAAA`;
    for (const [name, route] of ALL_ROUTES.filter(([, { isOpen }]) => !isOpen)) {
      for (const server of new Set([deployment.server, ...deployment.replicasOf(route.service)])) {
        const refusals = await Promise.all([undefined, 'wrong', forged].map((key) => statusOf(server, route, key)));
        expect(refusals, name).toEqual([401, 401, 401]);
        const statuses = await Promise.all(ROLES.map((role) => statusOf(server, route, keys[role])));
        expect(statuses, name).not.toContain(401);
        expect(
          ROLES.filter((_, index) => statuses[index] !== 403),
          name,
        ).toEqual(ROLES.filter((role) => route.roles.includes(role)));
      }
    }
  });

  test('so does every gRPC call but the probes', async () => {
    const [UNAUTHENTICATED, DENIED] = [16, 7];
    expect(GRPC_CALLS).toHaveLength(9);
    for (const server of new Set([deployment.server, ...deployment.replicasOf('online-scoring')])) {
      for (const call of GRPC_CALLS) {
        const [none, ingest, viewer, admin] = await Promise.all(
          [undefined, keys.ingest, keys.viewer, keys.admin].map((key) => grpcStatusOf(server, call, key)),
        );
        expect([none, ingest], call).toEqual(/^Server(Live|Ready)$/.test(call) ? [0, 0] : [UNAUTHENTICATED, DENIED]);
        expect(viewer === DENIED, call).toBe(/Load|Unload/.test(call));
        expect([UNAUTHENTICATED, DENIED], call).not.toContain(admin);
      }
    }
  });

  test("a sender's key sends, an operator's acts under its name, and the audit log has the act", async () => {
    const file = join(dirname(writeSmallProject()), 'power.csv');
    writeFileSync(file, `motor_id,at,volts,amps\nm1,${at(0)},230,90\n`);
    expect(await command(keys.ingest, 'send', file)).toMatchObject({ status: 0 });
    expect(await command(keys.ingest, 'alerts')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(
        'needs the role viewer, operator, publisher or admin, and the API key "ingest@example.com" has ingest',
      ),
    });
    await deployment.server.drained();
    const [{ alert_id: id }] = (await as(keys.viewer).call(ROUTES.listAlerts)).items;
    // Ingest asks scoring for this, with a key of its own.
    await as(keys.viewer).call(ROUTES.getEntity, { params: { entity: 'motor', id: 'm1' } });

    const body = { note: `Pasted by mistake: ${keys.operator}` };
    const alert = await as(keys.operator).call(ROUTES.acknowledgeAlert, { params: { id } });
    expect(alert.actor).toBe('operator@example.com');
    await as(keys.operator).call(ROUTES.commentOnAlert, { params: { id }, body: { ...body, actor: 'somebody else' } });
    await expect(as(keys.viewer).call(ROUTES.resolveAlert, { params: { id } })).rejects.toMatchObject({
      kind: 'forbidden',
    });
    const { stdout } = await command(keys.admin, 'audit', '--path', id, '--json');
    expect(JSON.parse(stdout).items).toMatchObject([
      { key_name: 'viewer@example.com', path: `/api/v1/alerts/${id}/resolve`, status: 403 },
      { key_name: 'operator@example.com', status: 200, details: { actor: 'somebody else' } },
      { key_name: 'operator@example.com', method: 'POST', status: 200, address: expect.stringContaining('127.0.0.1') },
    ]);
    expect(stdout).not.toContain(keys.operator);
  });

  test('a revoked key is refused by every process at once, and its stream of events ends', async () => {
    const made = await command(ADMIN, 'keys', 'create', 'wall-screen', '--role', 'viewer');
    const key = made.stdout.trim();
    const events = await as(key).request(ROUTES.streamAlerts);
    const servers = SERVICE_NAMES.flatMap((name) => deployment.replicasOf(name));
    const statuses = () => Promise.all(servers.map((server) => statusOf(server, ROUTES.listAlerts, key)));
    expect(await statuses()).not.toContain(401);
    await as(ADMIN).call(ROUTES.revokeKey, { params: { key: 'wall-screen' } });
    expect(new Set(await statuses())).toEqual(new Set([401]));
    await expect(events.text()).rejects.toThrow();
    expect((await command(key, 'alerts')).stderr).toContain('The API key "wall-screen" was revoked');
    expect((await command(ADMIN, 'keys', '--ended')).stdout).toMatch(/wall-screen +viewer +revoked/);
  });

  test('a key expires, and keeps to its rate', async () => {
    const brief = await make('brief', ['viewer'], { expires_in: '1s' });
    await eventually('its end', async () => (await statusOf(deployment.server, ROUTES.listAlerts, brief)) === 401);
    const headers = { authorization: `Bearer ${await make('slow', ['viewer'], { rate: 1 })}` };
    const answers = await Promise.all(
      Array.from({ length: 30 }, () => fetch(`${deployment.server.url}/api/v1/identity`, { headers })),
    );
    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200, 429]));
    expect(answers.find(({ status }) => status === 429).headers.get('retry-after')).toBe('1');
    await expect(make('slow', ['admin'])).rejects.toMatchObject({ kind: 'conflict' });
    await expect(make('typo', ['viewr'])).rejects.toThrow('Did you mean "viewer"?');
  });

  test('no key or password is in a log, an answer or the database', async () => {
    const { url } = deployment.server;
    const headers = { authorization: `Bearer ${ADMIN}` };
    const paths = [
      `/api/v1/${keys.admin}?key=${keys.admin}`,
      '/api/v1/keys?ended=true',
      '/api/v1/audit?limit=1000',
      '/metrics',
    ];
    const texts = await Promise.all(paths.map(async (path) => (await fetch(url + path, { headers })).text()));
    for (const { process } of SERVICE_NAMES.flatMap((name) => deployment.replicasOf(name)))
      texts.push(process.stdout, process.stderr);
    const secrets = [ADMIN, ...Object.values(keys).map((key) => key.slice(-30))];
    if (isKafka) {
      const database = new Database(deployment.databaseUrl);
      texts.push(JSON.stringify(await database.query('SELECT * FROM access.keys')));
      await database.close();
      secrets.push(new URL(deployment.databaseUrl).password);
    }
    for (const secret of secrets) expect(texts.join()).not.toContain(secret);
  });
});

test('keys made on loopback can be all that a locked Portent has', async () => {
  const project = writeSmallProject();
  const args = ['--project', project, '--data-dir', join(dirname(project), 'data')];
  const open = await Server.up(args);
  const made = await open.command('keys', 'create', 'ana', '--role', 'admin');
  expect(made.stderr).toContain('also answers without a key');
  const viewer = (await open.command('keys', 'create', 'screen', '--role', 'viewer')).stdout.trim();
  expect(await statusOf(open, ROUTES.listKeys)).toBe(200);
  expect(await statusOf(open, ROUTES.listKeys, viewer)).toBe(403);
  expect(await portent(['doctor', '--url', open.url], { PORTENT_API_KEY: viewer })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/ok +services: .*\nwarning +features: not checked/),
  });
  expect((await open.command('doctor', ...args)).stdout).toContain('Set PORTENT_API_KEY to require them');
  await open.process.stop();

  // A viewer's key in the server's environment locks it, and stays a viewer's.
  const locked = await Server.up(args, { PORTENT_API_KEY: viewer });
  try {
    expect(await statusOf(locked, ROUTES.listKeys)).toBe(401);
    expect(await statusOf(locked, ROUTES.listKeys, viewer)).toBe(403);
    const revoke = (key) =>
      portent(['keys', 'revoke', key, '--url', locked.url], { PORTENT_API_KEY: made.stdout.trim() });
    expect(await revoke('ana')).toMatchObject({ status: 1, stderr: expect.stringContaining('the last admin key') });
    expect(await revoke(viewer)).toMatchObject({ status: 0, stdout: 'The key of screen is revoked.\n' });
  } finally {
    await locked.process.stop();
  }
});
