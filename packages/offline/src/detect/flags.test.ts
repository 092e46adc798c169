import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Progress } from '@portent/terminal';
import { afterAll, expect, test, vi } from 'vitest';
import { readCsv, readJsonLines } from '../../../../test/support/records.ts';
import { backtest } from '../backtest/backtest.ts';
import { initProject } from '../init/init.ts';
import { type DetectOptions, detect } from './detect.ts';

const folder = mkdtempSync(join(tmpdir(), 'portent-flags-'));
afterAll(() => rmSync(folder, { recursive: true }));

const time = (row: number) => new Date(Date.UTC(2024, 0, 1, 0, row)).toISOString();
const noise = (row: number) => Math.sin(row * row);
const within = (row: number, from: number, to: number) => Number(row >= from && row < to);
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);

function save(header: string, cellsOf: (row: number) => unknown[], name = 'line.csv'): string {
  const path = join(folder, name);
  writeFileSync(path, [header, ...range(0, 600).map((row) => [time(row), ...cellsOf(row)])].join('\n'));
  return path;
}

async function run(path: string, flags: Partial<DetectOptions>) {
  let notes = '';
  const outDir = join(folder, 'out');
  const progress = new Progress({ write: (text) => (notes += text) }, () => 0);
  const printed = (await detect([path], { learn: '200', outDir, read: {}, ...flags }, progress)).join('\n');
  const scores = readCsv(join(outDir, 'scores.csv'));
  const rowsWhere = (holds) => scores.flatMap((score, row) => (holds(score) ? [row] : []));
  return {
    notes,
    printed,
    flagged: rowsWhere((score) => score.anomaly_flag),
    unscored: rowsWhere((score) => score.anomaly_score === null),
    alerts: readJsonLines(join(outDir, 'alerts.jsonl')),
    report: readFileSync(join(outDir, 'report.html'), 'utf8'),
  };
}

test("--learn takes dates in the readings' zone, and says when they hold no readings", async () => {
  const path = save('time,flow', (row) => [noise(row) + 20 * (within(row, 0, 100) + within(row, 500, 600))]);
  const { flagged, unscored } = await run(path, {
    learn: '2024-01-01 02:40..2024-01-01 06:00',
    read: { timezone: '+01:00' },
  });
  expect([unscored, flagged]).toEqual([range(0, 300), range(500, 600)]);
  expect((await run(path, { learn: '2023-01-01..2023-02-01' })).notes).toContain(
    'Almost no readings between the dates',
  );
});

test('--failures keeps a failure and its horizon out of learning', async () => {
  const path = save('time,flow', (row) => [noise(row) + 20 * (within(row, 50, 130) + within(row, 500, 600))]);
  writeFileSync(join(folder, 'log.csv'), `time,end\n${time(110)},${time(129)}\n`);
  const { flagged, unscored } = await run(path, { failures: { path: join(folder, 'log.csv'), horizonMs: 3_600_000 } });
  expect([unscored.length, flagged]).toEqual([200, range(500, 600)]);
  expect((await run(path, {})).flagged).toEqual([]);
});

test.each(['motor_speed < 10', 'state == "stopped"'])('--off %s neither learns nor scores', async (off) => {
  const isOff = (row: number) => within(row, 50, 100) + within(row, 400, 450);
  const path = save('time,Motor speed [rpm],state,flow', (row) =>
    isOff(row) ? [0, 'stopped', 0] : [1500 + noise(row + 1), 'in use', 20 * (1 - within(row, 550, 555)) + noise(row)],
  );
  const { flagged, unscored, printed } = await run(path, { off });
  expect([unscored, flagged.slice(0, 5)]).toEqual([[...range(0, 250), ...range(400, 450)], range(550, 555)]);
  expect(printed).toContain('100 readings met the condition of --off');
});

test.each([[['cola', 'juice']], [[1, 2]]])('--mode gives %j each their own normal', async (products) => {
  const path = save('time,Line,flow', (row) => {
    const product = Math.floor(row / 50) % 2;
    return [products[product], noise(row) + 20 * (product + within(row, 510, 540))];
  });
  const { flagged, alerts } = await run(path, { mode: ['line'] });
  expect(flagged.slice(0, 30)).toEqual(range(510, 540));
  expect(alerts).toMatchObject([{ entity_id: 'line', top_contributors: ['flow'] }]);
});

test('--context explains a sensor, is never blamed, and moves the band in the report', async () => {
  const path = save('time,outdoor,head [bar]', (row) => {
    const outdoor = 15 + 5 * Math.sin(row / 9) + 25 * within(row, 300, 400);
    return [outdoor, outdoor / 2 + noise(row) / 10 - 1.5 * within(row, 500, 600)];
  });
  const { flagged, alerts, report } = await run(path, { context: ['outdoor'] });
  expect(flagged).toEqual(range(500, 600));
  expect(alerts).toMatchObject([{ title: 'Lower than expected: head [bar]', top_contributors: ['head [bar]'] }]);
  expect(alerts[0].description).toMatch(/ bar, against [\d.]+ bar predicted from outdoor\.$/);
  expect(report.match(/class="band"/g)).toHaveLength(1);
});

test('--direction flags one side, and a label is no sensor unless it is kept', async () => {
  const path = save('time,temp,Is_Fault', (row) => [
    noise(row) + 20 * (within(row, 500, 600) - within(row, 300, 350)),
    within(row, 240, 290),
  ]);
  const { flagged, notes } = await run(path, { direction: ['Temp=up,temp=up'] });
  expect(flagged).toEqual(range(500, 600));
  expect(notes).toContain('named like labels of faults: "Is_Fault"');
  expect((await run(path, { keep: ['is_fault'] })).flagged).toContain(280);
});

test.each([
  [{ learn: '2024-02-01..2024-01-01' }, 'must end after it starts'],
  [{ off: 'sped < 1' }, '--off: unknown name "sped". Did you mean "speed"?'],
  [{ off: 'speed' }, '--off: expected a formula that gives true or false'],
  [{ mode: ['speed'] }, 'over 32 modes'],
  [{ context: ['flw'] }, '--context "flw" names no column of values. Did you mean "flow"?'],
  [{ context: ['flow', 'speed'] }, 'No column is left to watch'],
  [{ context: ['flow'], direction: ['flow=up'] }, 'not watched as a sensor'],
  [{ direction: ['flow'] }, 'such as temperature=up'],
])('refuses %j', async (flags, message) => {
  await expect(
    run(
      save('time,speed,flow', (row) => [row, noise(row)]),
      flags,
    ),
  ).rejects.toThrow(message);
});

test('the project that init writes flags what detect flags', async () => {
  vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const path = save('time,flow,level,anomaly', (row) => [
    noise(row) + 9 * within(row, 300, 301),
    noise(row + 7) - 4 * within(row, 450, 500),
    within(row, 250, 280),
  ]);
  const [project, out] = [join(folder, 'portent.yaml'), join(folder, 'backtest')];
  await initProject(path, { projectPath: project, force: true, read: {} });
  await backtest([path], { project, out }, { entityId: 'line' }, new Progress({ write: () => true }));
  const flagged = readCsv(join(out, 'scores.csv')).filter((score) => score.anomaly_flag);
  const detected = (await run(path, { learn: undefined })).flagged;
  expect(detected).toEqual(expect.arrayContaining([300, 470]));
  expect(flagged.map((score) => score.window_start)).toEqual(detected.map(time));
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('class="band"');
});
