import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Baseline, defaultLearning, type Episode, Episodes, type LearningPeriod } from '@portent/detectors';
import { openReadings } from '@portent/files';

/** One entity's readings, in time order. */
export interface Recording {
  id: string;
  names: string[];
  rows: { timeMs: number; values: number[] }[];
}

export interface Detected {
  /** For each row; null while learning. */
  flags: (boolean | null)[];
  episodes: Episode[];
}

/** Reads the entities of every CSV file under a folder. */
export async function readRecordings(folder: string): Promise<Recording[]> {
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(
    (path) => /\.csv(\.gz)?$/.test(path) && path !== 'days.csv',
  );
  const recordings: Recording[] = [];
  for (const path of paths.sort()) {
    const file = await openReadings(join(folder, path), {});
    const names = file.sensors.map(({ name }) => name);
    const entities = new Map<string, Recording>();
    for await (const { entityIds, times, values } of file.batches()) {
      for (const [row, id] of entityIds.entries()) {
        const recording = entities.get(id) ?? { id, names, rows: [] };
        entities.set(id, recording);
        const own = values.subarray(row * names.length, (row + 1) * names.length);
        recording.rows.push({ timeMs: times[row], values: [...own] });
      }
    }
    recordings.push(...entities.values());
  }
  for (const { rows } of recordings) rows.sort((a, b) => a.timeMs - b.timeMs);
  return recordings;
}

/** Scores a recording as `portent detect` does, without the columns in `ignore`. */
export function detectIn({ names, rows }: Recording, learn?: LearningPeriod, ignore: string[] = []): Detected {
  const columns = [...names.keys()].filter((column) => !ignore.includes(names[column]));
  const extent = { rows: rows.length, spanMs: rows[rows.length - 1].timeMs - rows[0].timeMs };
  const baseline = new Baseline(columns.length, { learn: learn ?? defaultLearning(extent) });
  const tracker = new Episodes(baseline);
  const episodes: (Episode | null)[] = [];
  const flags = rows.map(({ timeMs, values }) => {
    const verdict = baseline.observe(timeMs, ignore.length > 0 ? columns.map((column) => values[column]) : values);
    const ended = verdict && tracker.follow(timeMs, verdict);
    if (ended) episodes.push(ended);
    return verdict ? verdict.flag : null;
  });
  return { flags, episodes: [...episodes, tracker.end()].filter((episode) => episode !== null) };
}
