import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Client } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { expect, onTestFinished, test } from 'vitest';
import { COLD_CHAIN, eventually, Process, portent, Server, scratchFolder } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';
import { readJsonLines } from '../support/tables.ts';

const refused = (status, text) => ({ status, stdout: '', stderr: expect.stringContaining(text) });

function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return !existsSync('/proc/self') || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('the demo shows each injected acute fault, and Ctrl-C leaves no process or file behind', async () => {
  const temporary = scratchFolder();
  const demo = new Process(['demo', '--port', '0'], { TMPDIR: temporary });
  onTestFinished(() => void demo.stop());
  await demo.printed(/Ctrl-C stops it/);
  for (const title of [
    'Vibration spike on device unit-00012',
    'Compressor overload on device unit-00023',
    'Pressure loss on device unit-00031',
    'Cooling loss on device unit-00034',
  ]) {
    expect(demo.stdout).toContain(`CRITICAL  ${title}`);
  }
  // The simulated day follows the real one, so which model leads, and on which sensor, depends on the hour.
  expect(demo.stdout).toMatch(/Unusual .* on device unit-00012/);
  expect(demo.stdout).toMatch(/isolation_forest +onnx +4\d +\d{4} +[1-9]/);
  expect(demo.stdout).toMatch(/Unusual .* on device unit-00007/);
  expect(demo.stdout).toContain('Reading gaps on device unit-00018');
  expect(demo.stdout).toContain('Stuck sensor on device unit-00003');
  expect(demo.stdout).toMatch(/Version 2 of isolation_forest waits in staging\. The canary /);
  const address = /The console is at (\S+),/.exec(demo.stdout + demo.stderr)[1];
  expect(await (await fetch(address)).text()).toContain('<title>Portent</title>');
  // ONNX Runtime's telemetry would have left a session file here.
  expect(readdirSync(temporary)).toEqual([expect.stringMatching(/^portent-demo-/)]);
  const postgres = Number.parseInt(
    readFileSync(join(temporary, readdirSync(temporary)[0], 'postgres/data/postmaster.pid'), 'utf8'),
    10,
  );
  expect(isAlive(postgres)).toBe(true);

  expect(await demo.stop('SIGINT')).toBe(0);
  await eventually('Postgres to exit', () => !isAlive(postgres), 5000);
  expect(readdirSync(temporary)).toEqual([]);
  expect(demo.stderr).not.toContain('"level"');
});

test('a busy port is reported before anything is written', async () => {
  const busy = createServer().listen(0, '127.0.0.1');
  await once(busy, 'listening');
  const [port, dataDir] = [String(busy.address().port), join(scratchFolder(), 'data')];
  expect(await portent(['up', '--project', COLD_CHAIN, '--port', port, '--data-dir', dataDir])).toMatchObject(
    refused(1, `Port ${port} is already in use`),
  );
  expect(existsSync(dataDir)).toBe(false);
  await once(busy.close(), 'close');
  expect(await portent(['status', '--url', `http://127.0.0.1:${port}`])).toMatchObject(
    refused(1, 'Start it with "portent up"'),
  );
});

test('wrong usage gets exit status 2 and the fix', async () => {
  expect(await portent(['alerts', 'ack', 'a1'])).toMatchObject(refused(2, 'Did you mean "acknowledge"?'));
  expect(await portent(['keys', 'list', 'a1'])).toMatchObject(refused(2, 'See "portent keys list --help".'));
  const up = ['up', '--project', COLD_CHAIN, '--data-dir', join(scratchFolder(), 'data')];
  expect(await portent(['up', '--project', 'none.yaml'])).toMatchObject(refused(2, 'portent init'));
  expect(await portent([...up, '--only', 'ingets'])).toMatchObject(refused(2, 'Did you mean "ingest"?'));
  expect(await portent([...up, '--only', 'ingest'])).toMatchObject(refused(2, 'Set KAFKA_BROKERS and DATABASE_URL'));
  expect(await portent([...up, '--host', '0.0.0.0'])).toMatchObject(refused(2, 'PORTENT_API_KEY'));
  expect(await portent(up, { PORTENT_PARTITIONS: 'many' })).toMatchObject(refused(2, 'PORTENT_PARTITIONS'));
});

test('a data folder serves one process, and keeps its readings and settings across a restart', async () => {
  const folder = scratchFolder();
  const args = ['--project', writeSmallProject(), '--data-dir', join(folder, 'data')];
  const key = 'a-key-for-this-test';
  const first = await Server.up(args, { PORTENT_PARTITIONS: '2' });
  writeFileSync(join(folder, 'm1.csv'), `at,volts,amps\n${at(0, 20)},100,50\n${at(0, 10)},200,1\n${at(0, 30)},x,1\n`);
  expect(await first.command('send', join(folder, 'm1.csv'))).toMatchObject({
    status: 0,
    stdout: 'Sent 2 readings to power.\nRejected 1 reading.\n',
    stderr: expect.stringContaining('m1.csv:4: rejected: "volts" must be a number'),
  });
  const ofTwo = Array.from({ length: 12 }, (_, row) => `${at(5, row >> 1)},m${row % 2},1,1\n`);
  writeFileSync(join(folder, 'renamed.csv'), `at,Tag,volts,amps\n${ofTwo.join('')}`);
  expect(await first.command('send', join(folder, 'renamed.csv'))).toMatchObject(
    refused(2, 'Pass --entity-column "Tag"'),
  );
  const mistyped = await fetch(`${first.url}/api/v1/alerts/a1/false_positive`, { method: 'POST' });
  expect((await mistyped.json()).detail).toContain('Did you mean POST /api/v1/alerts/{id}/false-positive?');
  expect(await portent(['up', '--port', '0', ...args])).toMatchObject(refused(1, 'Another Portent is using'));
  expect(await first.process.stop('SIGTERM')).toBe(0);
  expect(await portent(['up', '--port', '0', ...args], { PORTENT_PARTITIONS: '3' })).toMatchObject(
    refused(2, 'PORTENT_PARTITIONS=2'),
  );

  const second = await Server.up(args, { PORTENT_API_KEY: key });
  try {
    await expect(new Client(second.url, 'another-key').call(ROUTES.status)).rejects.toMatchObject({
      kind: 'unauthorized',
    });
    await second.client.call(ROUTES.sendReadings, {
      params: { stream: 'power' },
      body: { motor_id: 'm1', at: at(1), volts: 1 },
    });
    expect((await second.drained()).readings).toMatchObject({ accepted: 3, unjudged: 0 });
    expect(await second.all(ROUTES.listFeatureRows, { params: { view: 'power_1m' } })).toMatchObject([
      { entity_id: 'm1', values: { volts_mean: 150 } },
    ]);
    const listed = await portent(['alerts', '--url', second.url], { PORTENT_API_KEY: key });
    expect(listed.stdout).toContain('HIGH      Overload on motor m1');
  } finally {
    await second.process.stop();
  }
});

test('the example is valid and passes its rule tests, and a test that is wrong fails', async () => {
  expect(await portent(['check', '--project', COLD_CHAIN])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('8 rules, 4 models'),
  });
  expect(await portent(['test', '--project', COLD_CHAIN])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('23 passed, 0 failed'),
  });

  const path = join(scratchFolder(), 'wrong.test.yaml');
  const write = (field) =>
    writeFileSync(
      path,
      `version: 1\ntests:\n- { name: x, rule: compressor_overload, readings: [{ values: { ${field}: 41 } }], fires: [] }`,
    );
  write('current_compressor');
  expect(await portent(['test', path, '--project', COLD_CHAIN])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('Expected to fire: never. Fired: at 0s.'),
  });
  write('current_compresor');
  expect(await portent(['test', path, '--project', COLD_CHAIN])).toMatchObject(refused(2, 'wrong.test.yaml:3:'));
});

test('a simulated file goes through the project that init writes for it, and through the example', async () => {
  const folder = scratchFolder();
  const [file, project] = [join(folder, 'fleet.csv'), join(folder, 'portent.yaml')];
  await portent([
    'simulate',
    '--devices',
    '3',
    '--duration',
    '2h',
    '--start',
    '2024-01-01',
    '--fault',
    'pressure_loss:unit-00002@1h',
    '--out',
    file,
  ]);
  expect(await portent(['init', file, '--project', project])).toMatchObject({ status: 0 });
  expect(await portent(['backtest', file, '--project', project, '--out', folder])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Readings: 360,.* Scores: 240,/),
  });
  await portent(['backtest', file, '--project', COLD_CHAIN, '--out', folder]);
  expect(readJsonLines(join(folder, 'alerts.jsonl')).filter(({ rule }) => rule)).toMatchObject([
    { entity_id: 'unit-00002', rule: 'pressure_loss' },
  ]);
});
