import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Baseline } from './baseline.ts';
import { seeded, wander } from './test-support.ts';

/** By the number of rows of `machine` that release 0.1.0 had seen when it saved them. It was to learn 100. */
const SAVED: Record<string, string> = JSON.parse(readFileSync(new URL('release-states.json', import.meta.url), 'utf8'));

/** Two related sensors, a counter, and one that is 8 deviations high from row 1400 to 1600. */
function machine(rows: number): number[][] {
  const random = seeded(7);
  const load = wander(random, 8);
  return Array.from({ length: rows }, (_, row) => {
    const level = load();
    const fault = row >= 1400 && row < 1600 ? 8 : 0;
    return [level, 2 * level + 0.1 * random.normal(), 10 * row + random.normal(), random.normal() + fault];
  });
}

it.each(Object.keys(SAVED).map(Number))('carries on from the state that release 0.1.0 saved at row %i', (savedRow) => {
  const settings = { learn: { rows: 100 } };
  let baseline = Baseline.restore(Buffer.from(SAVED[savedRow], 'base64'), settings);
  const flagged: number[] = [];
  for (const [row, values] of machine(3000).entries()) {
    if (row < savedRow) continue;
    if (row >= 2800) values[1] += 2;
    const verdict = baseline.observe(row * 900_000, values);
    expect(verdict === null).toBe(row < 100);
    if (verdict?.flag) flagged.push(row);
    baseline = Baseline.restore(baseline.save(), settings);
  }
  const count = (from: number, to: number) => flagged.filter((row) => row >= from && row < to).length;
  expect([count(0, 1400), count(1500, 1600), count(1630, 2800), count(2810, 3000)]).toEqual([0, 100, 0, 190]);
});
