import { Baseline } from './baseline.ts';
import { type Episode, Episodes } from './episodes.ts';
import type { BaselineSettings, RowFacts } from './settings.ts';

export interface Random {
  uniform(): number;
  normal(): number;
}

export function seeded(seed: number): Random {
  let state = seed;
  const uniform = () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), 1 | state);
    bits = (bits + Math.imul(bits ^ (bits >>> 7), 61 | bits)) ^ bits;
    return (((bits ^ (bits >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
  return { uniform, normal: () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()) };
}

/** A value with a deviation of 1 that remembers about `memoryRows`. */
export function wander(random: Random, memoryRows: number): () => number {
  const kept = 1 - 1 / memoryRows;
  let value = random.normal();
  return () => {
    value = kept * value + Math.sqrt(1 - kept * kept) * random.normal();
    return value;
  };
}

/** Makes a simulated machine: a function from the row number to that row's values. */
export type Machine = (random: Random) => (row: number) => number[];

interface RunOptions extends BaselineSettings {
  intervalMs?: number;
  factsOf?(row: number): RowFacts;
  /** Called before each row, with the rows so far. */
  before?(baseline: Baseline, row: number, table: number[][]): void;
}

/** Scores a machine's rows, a minute apart and after learning 500 unless the options say otherwise. */
export function run(machine: Machine, rows: number, seed: number, options: RunOptions = {}) {
  const { intervalMs = 60_000, factsOf, before, ...settings } = options;
  const next = machine(seeded(seed));
  const table = Array.from({ length: rows }, (_, row) => next(row));
  const baseline = new Baseline(table[0].length, { learn: { rows: 500 }, ...settings });
  const tracker = new Episodes(baseline);
  const episodes: (Episode | null)[] = [];
  const verdicts = table.map((values, row) => {
    before?.(baseline, row, table);
    const verdict = baseline.observe(row * intervalMs, values, factsOf?.(row));
    if (verdict) episodes.push(tracker.follow(row * intervalMs, verdict));
    return verdict;
  });
  const found = [...episodes, tracker.end()].filter((episode) => episode !== null);
  return {
    baseline,
    verdicts,
    episodes: found,
    flagged: (from = 0, to = rows) => verdicts.slice(from, to).filter((verdict) => verdict?.flag).length / (to - from),
    at: (row: number) => found.find(({ firstMs, lastMs }) => firstMs <= row * intervalMs && row * intervalMs <= lastMs),
  };
}
