import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Alert } from '@portent/contracts';
import { Progress } from '@portent/terminal';
import { afterAll, describe, expect, it } from 'vitest';
import { hasTestData, testData } from '../../../../test/support/test-data.ts';
import { detect } from './detect.ts';
import type { RecordedAlert } from './findings.ts';

const folder = mkdtempSync(join(tmpdir(), 'portent-detect-'));
afterAll(() => rmSync(folder, { recursive: true }));

const linesOf = (path: string) => readFileSync(path, 'utf8').split(/\r?\n/).filter(Boolean);

function save(name: string, lines: string[]): string {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${lines.join('\n')}\n`);
  return path;
}

async function run(paths: string[], learn?: string, ignore?: string[]) {
  const outDir = mkdtempSync(join(folder, 'out-'));
  let notes = '';
  const progress = new Progress({ write: (text) => (notes += text) }, () => 0);
  const printed = (await detect(paths, { learn, outDir, read: { ignore } }, progress)).join('\n');
  const [header, ...scores] = linesOf(join(outDir, 'scores.csv'));
  const alerts: RecordedAlert[] = linesOf(join(outDir, 'alerts.jsonl')).map((line) => JSON.parse(line));
  return { printed, notes, header, scores, alerts, report: readFileSync(join(outDir, 'report.html'), 'utf8') };
}

describe('on small files', () => {
  const time = (row: number) => new Date(Date.UTC(2024, 0, 1, 0, row)).toISOString();
  const flow = (row: number, faulty = true) =>
    (20 + Math.sin(row * row) + (faulty && row >= 200 && row < 240 ? 15 : 0)).toFixed(3);
  const numbers = Array.from({ length: 300 }, (_, row) => row);
  const rows = numbers.map((row) => `${time(row)},${flow(row)}`);
  const pump = save('pump.csv', ['time,flow', ...rows]);

  it('writes a score for each reading, an alert for each episode, and says what it found', async () => {
    const { header, scores, alerts, printed, report } = await run([pump], '100');
    expect(header).toBe('entity_id,time,anomaly_score,anomaly_flag,top_contributors');
    expect(scores).toHaveLength(300);
    expect(scores[99]).toBe(`pump,${time(99)},,false,`);
    expect(scores[200]).toMatch(/,0\.9\d*,true,flow$/);
    expect(alerts).toMatchObject([
      { entity_id: 'pump', status: 'RESOLVED', top_contributors: ['flow'], first_detected_at: time(200) },
    ]);
    expect(Alert.partial().strict().parse(alerts[0])).toEqual(alerts[0]);
    expect(printed).toContain('Level shift up in flow');
    expect(report).toContain(alerts[0].description);
  });

  it('leaves open an alert that lasts to the end', async () => {
    const { alerts } = await run([save('open.csv', ['time,flow', ...rows.slice(0, 230)])], '100m');
    expect(alerts).toMatchObject([{ status: 'OPEN', resolved_at: null }]);
  });

  it.each([
    ['newest first', rows.toReversed()],
    ['slightly out of order', numbers.map((row) => rows[row % 10 < 2 ? row ^ 1 : row])],
  ])('gives the same scores for a file that is %s', async (name, reordered) => {
    const { scores, notes } = await run([save(`${name}/pump.csv`, ['time,flow', ...reordered])], '100');
    expect(scores).toEqual((await run([pump], '100')).scores);
    expect(notes).toMatch(/time order|newest/);
  });

  it('learns each entity apart, across files given in any order', async () => {
    const fleet = numbers.flatMap((row) => [`${time(row)},a,${flow(row, false)}`, `${time(row)},b,${flow(row)}`]);
    const header = 'time,device_id,flow';
    const { scores, alerts } = await run(
      [save('late.csv', [header, ...fleet.slice(380)]), save('early.csv', [header, ...fleet.slice(0, 380)])],
      '100',
    );
    expect(scores).toHaveLength(600);
    expect(alerts).toMatchObject([{ entity_id: 'b', first_detected_at: time(200) }]);
  });

  it('keeps apart files of one name, with different sensors', async () => {
    const wide = ['time,level,speed', ...numbers.map((row) => `${time(row)},${flow(row, false)},${flow(row)}`)];
    const { alerts } = await run([save('north/0.csv', ['time,flow', ...rows]), save('south/0.csv', wide)], '100');
    expect(alerts.map((alert) => [alert.entity_id, alert.top_contributors[0]])).toEqual([
      ['north/0', 'flow'],
      ['south/0', 'speed'],
    ]);
  });

  it('learns from the first third of a short file, and says so', async () => {
    const { notes, scores } = await run([pump]);
    expect(notes).toContain('Learned from the first third');
    expect(scores).toEqual((await run([pump], '100')).scores);
  });

  it('shows progress while the reader looks through a file', async () => {
    const late = Array.from({ length: 3000 }, (_, row) => `${time(row)},${flow(row)},${row < 2900 ? '' : 1.5}`);
    let [shown, nowMs] = ['', 0];
    const progress = new Progress({ write: (text) => (shown += text) }, () => (nowMs += 10_000));
    await detect(
      [save('late.csv', ['time,flow,level', ...late])],
      { outDir: join(folder, 'late'), read: {} },
      progress,
    );
    expect(shown).toMatch(/% Looking through .*late\.csv\n.*% Reading/s);
  });

  it('says when a file is shorter than the learning period, and names the flag', async () => {
    const { notes, printed, scores } = await run([pump], '1d');
    expect(notes).toMatch(/shorter than the learning period.*--learn 100/);
    expect(printed).toContain('Nothing was scored');
    expect(scores).toHaveLength(300);
  });

  it('keeps text from a file as text', async () => {
    const { scores, printed, report } = await run([save('=odd.csv', ['time,=<b>\x1b[2J', ...rows])], '100');
    expect(scores[200]).toMatch(/^"'=odd",.*,"'=<b>/);
    expect(printed).not.toContain('\x1b');
    expect(report).toContain('=&#60;b&#62;');
  });

  it.each(['soon', '0', '5', '0s', '1.5'])('refuses --learn %s', async (learn) => {
    await expect(run([pump], learn)).rejects.toMatchObject({
      kind: 'invalid',
      message: expect.stringContaining('--learn'),
    });
  });

  it('refuses an --out that cannot be written or that holds its input', async () => {
    const into = (path: string, outDir: string) =>
      detect([path], { outDir, read: {} }, new Progress({ write: () => true }));
    await expect(into(pump, pump)).rejects.toThrow('--out');
    await expect(into(save('scores.csv', ['time,flow', ...rows]), folder)).rejects.toThrow('overwrite');
  });
});

describe.skipIf(!hasTestData)('on public recordings', () => {
  const overlaps = (alert: RecordedAlert, [startMs, endMs]: number[]) =>
    Date.parse(alert.first_detected_at) <= endMs && Date.parse(alert.last_detected_at) >= startMs;

  it('reaches F1 0.80 with at most 15% false alarms on SKAB', async () => {
    const names = readdirSync(testData('datasets/skab'), { recursive: true, encoding: 'utf8' });
    const counts = { hits: 0, misses: 0, falseAlarms: 0, quiet: 0 };
    for (const name of names.filter((path) => path.endsWith('.csv'))) {
      const path = testData('datasets/skab', name);
      const labels = linesOf(path)
        .slice(401)
        .map((line) => Number(line.split(';')[9]));
      const { scores } = await run([path], '400', ['anomaly', 'changepoint']);
      expect(scores).toHaveLength(400 + labels.length);
      labels.forEach((label, row) => {
        const flagged = scores[400 + row].split(',')[3] === 'true';
        counts[label ? (flagged ? 'hits' : 'misses') : flagged ? 'falseAlarms' : 'quiet']++;
      });
    }
    const { hits, misses, falseAlarms, quiet } = counts;
    expect(hits / (hits + (falseAlarms + misses) / 2)).toBeGreaterThanOrEqual(0.8);
    expect(falseAlarms / (falseAlarms + quiet)).toBeLessThanOrEqual(0.15);
  });

  it('hits four of the six NAB windows, with at most eight alerts outside them', async () => {
    const labels: Record<string, string[][]> = JSON.parse(readFileSync(testData('datasets/nab/windows.json'), 'utf8'));
    let [hit, outside] = [0, 0];
    for (const [name, times] of Object.entries(labels)) {
      const windows = times.map((window) => window.map((time) => Date.parse(`${time.replace(' ', 'T')}Z`)));
      const { alerts } = await run([testData('datasets/nab', name)]);
      hit += windows.filter((window) => alerts.some((alert) => overlaps(alert, window))).length;
      outside += alerts.filter((alert) => !windows.some((window) => overlaps(alert, window))).length;
    }
    expect(hit).toBeGreaterThanOrEqual(4);
    expect(outside).toBeLessThanOrEqual(8);
  });

  it("flags a freezer's first defrosts and its hottest spike, and then stops for defrosts", async () => {
    const path = testData('datasets/freezer/celsi.csv');
    const { scores, alerts } = await run([path]);
    const warm = linesOf(path)
      .slice(1)
      .flatMap((line, row) => (Number(line.split(',').at(-2)) > -5 ? [{ row, score: scores[row] }] : []));
    const flagsOf = (from: number, to: number) =>
      new Set(warm.filter(({ row }) => row >= from && row < to).map(({ score }) => /,true,.*Temperature/.test(score)));
    expect([flagsOf(0, 6850), flagsOf(9000, 21_000)]).toEqual([new Set([true]), new Set([false])]);
    expect(alerts.length).toBeLessThanOrEqual(7);
  });

  it.each([
    ['skab/other/10.csv', '400', 700],
    ['nab/machine_temperature_system_failure.csv', undefined, 12_000],
    ['freezer/celsi.csv', '2d', 6800],
  ])('changes no earlier score of %s when its end is cut off', async (name, learn, keptRows) => {
    const path = testData('datasets', name);
    const cut = await run([save(name, linesOf(path).slice(0, keptRows + 1))], learn);
    expect(cut.scores).toEqual((await run([path], learn)).scores.slice(0, keptRows));
  });
});
