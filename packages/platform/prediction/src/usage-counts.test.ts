import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addLatency, emptyUsageCounts, summarise } from './usage-counts.ts';

test('percentiles over any number of tallies are within 5.5% of the exact ones', () => {
  const times = fc.array(fc.double({ min: 0.02, max: 60_000, noNaN: true }), { minLength: 1, maxLength: 200 });
  const property = fc.property(fc.array(times, { minLength: 1, maxLength: 4 }), (parts) => {
    const tallies = parts.map((timesMs) => {
      const tally = emptyUsageCounts();
      for (const elapsedMs of timesMs) addLatency(tally, elapsedMs);
      return JSON.parse(JSON.stringify(tally));
    });
    const sorted = parts.flat().sort((a, b) => a - b);
    const { latency_ms } = summarise(tallies);
    for (const percent of [50, 95, 99]) {
      const exact = sorted[Math.ceil((percent / 100) * sorted.length) - 1];
      expect(Math.abs(latency_ms[`p${percent}`] / exact - 1)).toBeLessThan(0.055);
    }
  });
  fc.assert(property, { seed: 5 });
});
