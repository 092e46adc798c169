import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Evaluation, type Sweep } from '@portent/contracts';
import type { ReadOptions } from '@portent/files';
import { Progress } from '@portent/terminal';
import { HOUR_MS, isoTime } from '@portent/time';
import { afterAll, describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../../test/support/data-folder.ts';
import { EXPECTED, HOURS_IN_ALERT, knownFailures } from '../../../../test/support/known-failures.ts';
import { linearModel } from '../../../../test/support/onnx.ts';
import { portent } from '../../../../test/support/portent.ts';
import { freezerProject } from '../../../../test/support/receivers.ts';
import { backtest } from '../backtest/backtest.ts';
import { detect } from '../detect/detect.ts';

const folder = scratchFolder();
afterAll(() => rmSync(folder, { recursive: true }));

const START_MS = Date.UTC(2024, 2, 1);
const at = (hour: number) => isoTime(START_MS + hour * HOUR_MS);
const quiet = new Progress({ write: () => {} }, () => 0);
const written = (name: string) => readFileSync(join(folder, name), 'utf8');
const evaluation = () => Evaluation.parse(JSON.parse(written('evaluation.json')));

function save(name: string, content: string | Buffer): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

function log(text: string) {
  return { path: save('failures.csv', text), horizonMs: 10 * HOUR_MS };
}

const figuresOf = ({ setting: _setting, threshold: _threshold, current: _current, ...figures }: Sweep['points'][0]) =>
  figures;

test('a backtest gives the figures that were worked out by hand', async () => {
  const { readings, failures } = knownFailures(START_MS);
  const options = { project: freezerProject(''), out: folder, failures: log(failures) };
  await backtest([save('air.csv', readings)], options, {}, quiet);
  expect(evaluation()).toMatchObject(EXPECTED);
  expect(evaluation().sources.map((row) => row.share_of_time_in_alert)).toEqual(HOURS_IN_ALERT.map((one) => one / 700));
  expect(written('report.html')).toMatch(/2 missed failures.*<td>early<\/td>.*<td>&#60;b&#62;ice/s);
  expect(written('report.html')).not.toContain('<b>ice');
});

/** Simulated motors, whose current rises by different amounts for three hours at a time. */
const BUMPS = { m1: { 100: 2, 140: 0.15, 180: 0.5 }, m2: { 90: 0.3, 130: 1, 135: 1, 190: 6 }, m3: { 150: 3 } };
const amps = (bumps: Record<number, number>, hour: number) =>
  3.5 + 0.1 * Math.sin(hour * hour) + (bumps[hour] ?? bumps[hour - 1] ?? bumps[hour - 2] ?? 0);
const MOTORS = Array.from({ length: 240 }, (_, hour) =>
  Object.entries(BUMPS).map(([id, bumps]) => `${id},${at(hour)},${amps(bumps, hour)}`),
).flat();
const motors = save('motors.csv', ['motor_id,at,amps', ...MOTORS].join('\n'));
const BREAKDOWNS = `motor_id,time\nm1,${at(106)}\nm1,${at(186)}\nm2,${at(138)}\nm2,${at(230)}`;

describe('detect', () => {
  const run = async (path: string, failures: string, sensitivity?: number, read: ReadOptions = {}) => {
    const options = { learn: '60', sensitivity, failures: log(failures), outDir: folder, read };
    return (await detect([path], options, quiet)).join('\n');
  };
  const steps = (time: (row: number) => string | number) =>
    Array.from(
      { length: 300 },
      (_, row) => `${time(row)},${Math.sin(row * row) + (row === 100 || row === 200 ? 50 : 0)}`,
    );

  test('takes a log without ids for the only entity, in the zone of the readings', async () => {
    const pump = save('pump.csv', ['time,flow', ...steps((row) => at(row).slice(0, 16))].join('\n'));
    const failures = `time\n${[20, 104, 260].map((hour) => at(hour).slice(0, 16)).join('\n')}`;
    expect(await run(pump, failures, 0.5, { timezone: 'Asia/Tokyo' })).toMatch(/^baseline +model +1 +2 +1 +4h /m);
    expect(evaluation().notes).toEqual([expect.stringContaining('1 missed failure came while the baseline was still')]);
    await expect(run(motors, failures)).rejects.toThrow('Give it a column called entity_id');
  });

  test("counts a failure's cycle from where the readings' cycles start", async () => {
    const rig = save('rig.csv', ['cycle,flow', ...steps((row) => 500 + row)].join('\n'));
    await run(rig, 'cycle\n703', 0.5, { start: '2024-03-01', step: HOUR_MS });
    expect(evaluation().failures).toMatchObject([{ entity_id: 'rig', time: at(203), lead_seconds: 3 * 3600 }]);
  });

  test("gives a row of the sweep when it is run with that row's setting", async () => {
    await run(motors, BREAKDOWNS);
    const [{ points }] = evaluation().sweeps;
    expect(new Set(points.map((point) => `${point.caught} ${point.false_alerts}`)).size).toBeGreaterThan(3);
    for (const point of points) {
      await run(motors, BREAKDOWNS, Number(point.setting.replace('--sensitivity ', '')));
      expect(evaluation().sources[0], point.setting).toMatchObject(figuresOf(point));
    }
  });
});

test("a backtest gives a row of a model's sweep when it is run with that row's setting", async () => {
  save('linear.onnx', linearModel([0.1]));
  const attributes = save('attributes.csv', 'motor_id,kind\nm3,rare');
  async function run(settings: { linear?: string; usual?: string }) {
    const cohorts = 'cohorts: { rare: { file: linear.onnx, threshold: 0.9 } }';
    save('linear.yaml', `inputs: { X: [amps_max] }\n${cohorts}\n${settings.linear ?? ''}`);
    const project = save(
      'portent.yaml',
      `version: 1
name: motors
entities: { motor: { cohort: kind, attributes: { kind: {} } } }
streams: { power: { entity: motor, key: motor_id, time: at, fields: { amps: {} } } }
features: { hourly: { stream: power, window: 1h, aggregate: { amps_max: max(amps) } } }
models:
  linear: { features: hourly, schedule: "0 */2 * * *", initial: linear.yaml }
  usual: { type: baseline, features: hourly, schedule: every window, learn: 60h, ${settings.usual ?? ''} }`,
    );
    // Only the built command can start a model's process.
    const files = ['--project', project, '--attributes', attributes, '--out', folder];
    const result = await portent([
      'backtest',
      motors,
      ...files,
      '--failures',
      log(BREAKDOWNS).path,
      '--horizon',
      '10h',
    ]);
    expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/^all +- +\d/m) });
    return evaluation();
  }

  const { sweeps, sources } = await run({});
  expect(sweeps.map(({ model }) => model)).toEqual(['linear', 'usual']);
  for (const [index, { model, points }] of sweeps.entries()) {
    expect(sources[index]).toMatchObject(figuresOf(points.find(({ current }) => current)));
    // Each run starts the model's process, so only the lowest threshold and one with other figures are tried.
    const other = points.find((point) => point.caught > 0 && point.alerts !== sources[index].alerts);
    for (const point of [other, points.at(-1)])
      expect((await run({ [model]: point.setting })).sources[index], point.setting).toMatchObject(figuresOf(point));
  }
});

test.each([
  ['detect', '--horizon', '1d', '--horizon needs --failures'],
  ['backtest', '--failures', 'log.csv', '--failures needs --horizon'],
])('%s refuses %s alone', async (command, flag, value, message) => {
  expect(await portent([command, motors, flag, value])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});
