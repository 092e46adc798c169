import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { Database } from '@portent/database';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPostgres } from '../support/data-folder.ts';
import { linearModel } from '../support/onnx.ts';
import { portent, Server, scratchFolder } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';
import { publish } from '../support/uploads.ts';

const name = 'linear';
const inputs = { X: ['amps_max', 'volts_mean'] };
const spread = { count: 0, nulls: 0, min: null, max: null, mean: 5, std: null, percentiles: [] };
const profile = { version: 1, rows: 40, features: { amps_max: spread } };

let postgres;
let server;
beforeAll(async () => {
  postgres = await startPostgres();
  server = await Server.up(['--project', writeSmallProject()], { DATABASE_URL: postgres.url });
});
afterAll(async () => {
  await server?.process.stop();
  await postgres?.stop();
});

const models = (...args) => portent(['models', ...args, '--url', server.url], { PORTENT_ACTOR: 'on-call' });
const call = (route, params, body) => server.client.call(route, { params: { name, ...params }, body });
const move = (version, stage) => call(ROUTES.promote, { version }, { stage, force: true, reason: 'a drill' });

test('a version keeps its record, and an attachment cannot run in a browser', async () => {
  const folder = scratchFolder();
  const manifest = {
    inputs,
    parameters: { trees: 100, kernel: 'rbf' },
    metrics: { auc: 0.9, recall: 0.5 },
    profile: 'profile.json',
    attachments: ['roc.png', "l'été.svg"],
  };
  const files = {
    'first.onnx': linearModel([0.01, 0]),
    'first.json': JSON.stringify(manifest),
    'profile.json': JSON.stringify(profile),
    'roc.png': 'a plot',
    "l'été.svg": '<svg onload="alert(1)"/>',
  };
  for (const [file, content] of Object.entries(files)) writeFileSync(join(folder, file), content);
  const pushed = await models('push', name, join(folder, 'first.json'), '--stage', 'release', '--json');
  expect(JSON.parse(pushed.stdout)).toMatchObject({ version: 1, manifest, published_by: 'on-call' });
  expect(await call(ROUTES.getVersionProfile, { version: 1 })).toEqual(profile);

  const links = (await models('show', name)).stdout.match(/http\S+/g);
  const [plot, drawing] = await Promise.all(links.map((link) => fetch(link)));
  expect([await plot.text(), plot.headers.get('content-type')]).toEqual(['a plot', 'image/png']);
  expect(Object.fromEntries(drawing.headers)).toMatchObject({
    'content-type': 'application/octet-stream',
    'content-disposition': "attachment; filename*=UTF-8''l%27%C3%A9t%C3%A9.svg",
    'content-security-policy': "default-src 'none'; sandbox",
    'x-content-type-options': 'nosniff',
  });
});

test('a comparison shows every metric, and what else differs', async () => {
  const manifest = {
    inputs,
    threshold: 0.7,
    parameters: { trees: 200, kernel: 'rbf' },
    metrics: { auc: 0.93, recall: 0.5 },
  };
  await publish(server, name, { model: linearModel([0.02, 0]), manifest, profile: { ...profile, rows: 90 } });
  const lines = (await models('compare', name)).stdout
    .trim()
    .split('\n')
    .map((line) => line.split(/ {2,}/).join('|'));
  expect(lines.filter((line) => !line.startsWith('files'))).toEqual([
    'VERSION 1|VERSION 2|CHANGE',
    'metrics|auc|0.9|0.93|+0.03',
    'metrics|recall|0.5|0.5|0',
    'parameters|trees|100|200|+100',
    'manifest|threshold|0.6|0.7|+0.1',
    'profile|rows|40|90|+50',
  ]);
});

test('an alias stands for a version until it is moved or removed', async () => {
  await call(ROUTES.setAlias, { alias: 'challenger' }, { version: 1 });
  await models('alias', name, 'challenger', 'latest');
  expect((await models('promote', name, 'challenger', '--force', '--reason', 'new pumps')).stdout).toContain(
    'Version 2 of linear is now released',
  );
  expect(await call(ROUTES.removeAlias, { alias: 'challenger' })).toMatchObject({ aliases: {} });
  await expect(call(ROUTES.getAlias, { alias: 'challenger' })).rejects.toThrow('has no alias "challenger"');
  await expect(call(ROUTES.setAlias, { alias: 'latest' }, { version: 1 })).rejects.toThrow('is built in');
  await expect(call(ROUTES.setAlias, { alias: 'next' }, { version: 9 })).rejects.toThrow('has no version 9');
});

test('nothing changes a pinned release until it is unpinned', async () => {
  await models('pin', name, '--reason', 'audit');
  for (const attempt of [() => move(1, 'release'), () => move(2, 'archived'), () => call(ROUTES.rollBack)])
    await expect(attempt()).rejects.toThrow('Version 2 of linear is pinned by "on-call", because "audit"');
  expect(await move(1, 'staging')).toMatchObject({ stage: 'staging' });
  expect(await call(ROUTES.unpin)).toMatchObject({ pinned: false, released_version: 2 });
  expect(await call(ROUTES.rollBack, {}, { actor: 'pager', reason: 'too loud' })).toMatchObject({ version: 1 });
});

test('the log says who deployed what and why, and the database refuses to change it or a version', async () => {
  const database = new Database(postgres.url);
  for (const statement of [
    "UPDATE model_registry.deployments SET actor = 'nobody'",
    'DELETE FROM model_registry.deployments',
    'TRUNCATE model_registry.deployments',
    'UPDATE model_registry.versions SET manifest = NULL',
    'DELETE FROM model_registry.files',
  ])
    await expect(database.query(statement)).rejects.toThrow('is append-only');
  await database.close();

  const rows = (await models('log', name)).stdout
    .trim()
    .split('\n')
    .map((line) => line.split(/ {2,}/));
  expect(rows.map(([, who, version, what, , why]) => [who, version, what, why].join('|'))).toEqual([
    'WHO|VERSION|WHAT|WHY',
    'pager|1|released by rollback|too loud',
    '-|2|unpinned|-',
    '-|1|moved to staging by force|a drill',
    'on-call|2|pinned|audit',
    '-|2|alias challenger removed|-',
    'on-call|2|released by force|new pumps',
    'on-call|2|alias challenger set|-',
    '-|1|alias challenger set|-',
    'on-call|1|released|-',
  ]);
});

test('a reload never leaves no model serving: runs go on while releases change, each by the version that it names', async () => {
  const body = [0, 1].map((minute) => ({ motor_id: 'm', at: at(minute), amps: 10, volts: 200 }));
  await server.client.call(ROUTES.sendReadings, { params: { stream: 'power' }, body });
  await server.drained();
  const runs = [];
  for (const change of [() => move(2, 'release'), () => call(ROUTES.rollBack)]) {
    let isChanging = true;
    const changed = change().finally(() => {
      isChanging = false;
    });
    while (isChanging) runs.push(await call(ROUTES.runModel));
    await changed;
    runs.push(await call(ROUTES.runModel));
  }
  expect(new Set(runs.map(({ status, scored }) => `${status} ${scored}`))).toEqual(new Set(['succeeded 1']));
  const scores = await server.all(ROUTES.listScores);
  expect(new Set(scores.map((score) => `${score.model_version} ${score.anomaly_score.toFixed(3)}`))).toEqual(
    new Set(['1 0.100', '2 0.200']),
  );
});
