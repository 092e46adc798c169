// Measures the built-in detector on public recordings and on simulated sensors.
//   PORTENT_TEST_DATA=DIR npx tsx bench/detection.ts [--vary]
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Baseline, type Episode, Episodes, type LearningPeriod, TUNING } from '@portent/detectors';
import { openReadings } from '@portent/files';
import { measureWander } from './detection-wander.ts';

interface Row {
  timeMs: number;
  values: number[];
}

const folder = process.env.PORTENT_TEST_DATA;
if (!folder) {
  console.error('Set PORTENT_TEST_DATA to a folder that holds datasets/skab, datasets/nab and datasets/freezer.');
  process.exit(2);
}
const datasets = join(folder, 'datasets');

async function load(path: string, ignore: string[] = []): Promise<{ names: string[]; rows: Row[] }> {
  const file = await openReadings(join(datasets, path), { ignore });
  const width = file.sensors.length;
  const rows: Row[] = [];
  for await (const { times, values } of file.batches()) {
    for (const [row, timeMs] of times.entries())
      rows.push({ timeMs, values: [...values.subarray(row * width, (row + 1) * width)] });
  }
  return { names: file.sensors.map(({ name }) => name), rows: rows.sort((a, b) => a.timeMs - b.timeMs) };
}

const skabPaths = readdirSync(join(datasets, 'skab'), { recursive: true, encoding: 'utf8' }).filter((path) =>
  path.endsWith('.csv'),
);
const skab = await Promise.all(skabPaths.map((path) => load(join('skab', path), ['changepoint'])));
const windowsByFile: Record<string, string[][]> = JSON.parse(readFileSync(join(datasets, 'nab/windows.json'), 'utf8'));
const nab = await Promise.all(
  Object.entries(windowsByFile).map(async ([name, windows]) => ({
    ...(await load(join('nab', name))),
    windows: windows.map((window) => window.map((time) => Date.parse(`${time.replace(' ', 'T')}Z`))),
  })),
);
const freezer = await load('freezer/celsi.csv');

function episodesOf(rows: Row[], learn?: LearningPeriod): Episode[] {
  const baseline = new Baseline(rows[0].values.length, { learn });
  const episodes = new Episodes(baseline);
  const ended = rows.map(({ timeMs, values }) => {
    const verdict = baseline.observe(timeMs, values);
    return verdict && episodes.follow(timeMs, verdict);
  });
  return [...ended, episodes.end()].filter((episode) => episode !== null);
}

function overlaps({ firstMs, lastMs }: Episode, [startMs, endMs]: number[]): boolean {
  return firstMs <= endMs && lastMs >= startMs;
}

function measureSkab(): string {
  const counts = { hits: 0, misses: 0, falseAlarms: 0, quiet: 0 };
  for (const { names, rows } of skab) {
    const label = names.indexOf('anomaly');
    const baseline = new Baseline(names.length - 1, { learn: { rows: 400 } });
    for (const { timeMs, values } of rows) {
      const verdict = baseline.observe(timeMs, values.toSpliced(label, 1));
      if (!verdict) continue;
      if (values[label]) counts[verdict.flag ? 'hits' : 'misses']++;
      else counts[verdict.flag ? 'falseAlarms' : 'quiet']++;
    }
  }
  const { hits, misses, falseAlarms, quiet } = counts;
  const f1 = hits / (hits + (falseAlarms + misses) / 2);
  return `F1 ${f1.toFixed(3)}, ${((100 * falseAlarms) / (falseAlarms + quiet)).toFixed(1)}% false alarms`;
}

function measureNab(learn?: LearningPeriod): string {
  let [hit, total, outside] = [0, 0, 0];
  for (const { rows, windows } of nab) {
    const episodes = episodesOf(rows, learn);
    total += windows.length;
    hit += windows.filter((window) => episodes.some((episode) => overlaps(episode, window))).length;
    outside += episodes.filter((episode) => !windows.some((window) => overlaps(episode, window))).length;
  }
  return `${hit} of ${total} windows, ${outside} alerts outside`;
}

function measureFreezer(learn?: LearningPeriod): string {
  const { names, rows } = freezer;
  const episodes = episodesOf(rows, learn);
  const isWarm = (row?: Row) => row !== undefined && row.values[names.indexOf('Temperature')] > 0;
  const rises = rows.filter((row, index) => isWarm(row) && !isWarm(rows[index - 1]));
  const found = rises.filter(({ timeMs }) => episodes.some((episode) => overlaps(episode, [timeMs, timeMs])));
  return `${found.length} of ${rises.length} rises, ${episodes.length} alerts`;
}

function print(label: string, learn?: LearningPeriod): void {
  const skabResult = learn ? '' : measureSkab();
  console.log(label.padEnd(24), skabResult.padEnd(30), measureNab(learn).padEnd(35), measureFreezer(learn));
}

console.log(''.padEnd(24), `SKAB (${skab.length} runs, learn 400)`.padEnd(30), 'NAB'.padEnd(35), 'Freezer');
print('defaults');
if (process.argv.includes('--vary')) {
  for (const rows of [400, 750, 1500, 3000]) print(`learn ${rows}`, { rows });
  for (const name of Object.keys(TUNING) as (keyof typeof TUNING)[]) {
    const usual = TUNING[name];
    for (const factor of [2 / 3, 4 / 3]) {
      TUNING[name] = usual * factor;
      print(`${name} ${TUNING[name].toFixed(2)}`);
    }
    TUNING[name] = usual;
  }
}
console.log(`\n${measureWander().join('\n')}`);
