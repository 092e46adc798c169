import { Baseline } from '@portent/detectors';
import { seededNormal } from '../seeded-normal.ts';

const RUNS = 150;
const LEARNED_ROWS = 400;
const SCORED_ROWS = 800;

/** `memory` is how much of a value carries over to the next; `noise` is added to each reading, in steps. */
const SENSORS = [
  { name: 'white noise', memory: 0, noise: 0 },
  { name: 'slow, but returning', memory: 0.99, noise: 0 },
  { name: 'random walk', memory: 1, noise: 0 },
  { name: 'random walk under noise', memory: 1, noise: 3 },
];

/** False alarms on simulated sensors that are healthy, and wander more and more. */
export function measureWander(): string[] {
  const normal = seededNormal();
  const lines = SENSORS.map(({ name, memory, noise }) => {
    const flaggedRows = Array.from({ length: RUNS }, () => {
      const baseline = new Baseline(1, { learn: { rows: LEARNED_ROWS } });
      let level = memory < 1 ? normal() / Math.sqrt(1 - memory ** 2) : 0;
      let flagged = 0;
      for (let row = 0; row < LEARNED_ROWS + SCORED_ROWS; row++) {
        level = memory * level + normal();
        if (baseline.observe(row * 1000, [level + noise * normal()])?.flag) flagged++;
      }
      return flagged;
    });
    const share = flaggedRows.reduce((sum, rows) => sum + rows, 0) / (RUNS * SCORED_ROWS);
    return `${name}: flagged in ${flaggedRows.filter(Boolean).length} runs, ${(100 * share).toFixed(1)}% of rows`;
  });
  return [
    `One simulated healthy sensor: ${RUNS} runs, learning ${LEARNED_ROWS} rows and scoring ${SCORED_ROWS}`,
    ...lines,
  ];
}
