import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Downsampler } from './downsample.ts';

test('however few the points, they hold the extremes of their steps, and readings that fit are left alone', () => {
  const reading = fc.tuple(fc.nat(999), fc.option(fc.integer({ min: -1000, max: 1000 })));
  const property = fc.property(
    fc.array(reading, { maxLength: 60 }),
    fc.integer({ min: 2, max: 40 }),
    (given, points) => {
      const readings = given.toSorted(([a], [b]) => a - b);
      const sampler = new Downsampler({ fromMs: 0, toMs: 1000 }, points, 1);
      for (const [timeMs, value] of readings) sampler.add(timeMs, [value]);
      const {
        times,
        step_seconds,
        lines: [line],
      } = sampler.finish();
      expect(times.length).toBeLessThanOrEqual(points);
      if (readings.length <= points) return void expect(line).toEqual({ values: readings.map(([, value]) => value) });

      const steps = times
        .map(Date.parse)
        .map((startMs) =>
          readings.filter(([timeMs]) => timeMs >= startMs && timeMs < startMs + Math.round(1000 * step_seconds)),
        );
      expect(steps.flat()).toEqual(readings);
      const each = (of) =>
        steps
          .map((step) => step.flatMap(([, value]) => value ?? []))
          .map((values) => (values.length > 0 ? of(values) : null));
      expect(line).toEqual({
        values: each((values) => expect.closeTo(values.reduce((a, b) => a + b) / values.length, 9)),
        min: each((values) => Math.min(...values)),
        max: each((values) => Math.max(...values)),
      });
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});
