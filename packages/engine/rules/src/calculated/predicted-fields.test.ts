import { layoutOf } from '@portent/frames';
import { parseProject } from '@portent/project';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Calculator } from './calculator.ts';

const [STEPS, STEP, SHIFT, MAX_GAP] = [4, 10, 15, 25];

function streamWith(gaps: string) {
  const sensor = {
    model: 'm',
    inputs: ['a', { field: 'b', shift: `${SHIFT}s` }],
    window: `${STEPS * STEP}s`,
    step: `${STEP}s`,
    gaps,
  };
  const predicted = { p: gaps === 'nan' ? sensor : { ...sensor, max_gap: `${MAX_GAP}s` } };
  const streams = { s: { entity: 'e', key: 'id', time: 'at', fields: { a: {}, b: {} }, predicted } };
  return parseProject(
    JSON.stringify({ version: 1, name: 'p', entities: { e: {} }, streams, models: { m: {} } }),
  ).streams.get('s');
}

/** From all readings so far, by the words of the manual. Undefined where a gap cannot be filled. */
function valueAt(gaps: string, known: number[][], moment: number) {
  const [last, next] = [known.findLast(([time]) => time <= moment), known.find(([time]) => time > moment)];
  if (gaps === 'nan') return last && last[0] > moment - STEP ? last[1] : Number.NaN;
  if (!last || moment - last[0] > MAX_GAP) return undefined;
  const isBetween = gaps === 'interpolate' && next && next[0] - last[0] <= MAX_GAP;
  return isBetween ? last[1] + ((next[1] - last[1]) * (moment - last[0])) / (next[0] - last[0]) : last[1];
}

test.each(['hold', 'interpolate', 'nan'])(
  'with gaps: %s, windows equal a search of all readings, whenever it restarts',
  async (gaps) => {
    const stream = streamWith(gaps);
    const value = fc.option(fc.integer({ min: -9, max: 9 }), { nil: Number.NaN, freq: 6 });
    const reading = fc.record({
      pause: fc.constantFrom(0, 1, 5, 10, 10, 10, 12, 26),
      a: value,
      b: value,
      restarts: fc.boolean(),
    });
    let compared = 0;
    const property = fc.asyncProperty(fc.array(reading, { minLength: 20, maxLength: 80 }), async (readings) => {
      let calculator = new Calculator(stream, () => ({}));
      const known: number[][][] = [[], []];
      let time = 0;
      for (const { pause, a, b, restarts } of readings) {
        time += pause;
        for (const [metric, sent] of [a, b].entries()) if (!Number.isNaN(sent)) known[metric].push([time, sent]);
        const frame = {
          layout: layoutOf(stream.fields),
          entityIds: ['x'],
          times: [1000 * time],
          values: Float64Array.of(a, b, 0),
        };
        let given;
        calculator.defer(frame, 0);
        await calculator.fillDeferred(async (_, [window]) => {
          given = [...window];
          return [1];
        });
        const expected = [0, SHIFT].flatMap((shift, metric) =>
          Array.from({ length: STEPS }, (_, step) =>
            valueAt(gaps, known[metric], time - shift - (STEPS - 1 - step) * STEP),
          ),
        );
        const isPredicted = !expected.includes(undefined) && ![a, b].every(Number.isNaN);
        expect(given).toEqual(
          isPredicted ? expected.map((cell) => (Number.isNaN(cell) ? cell : expect.closeTo(cell, 9))) : undefined,
        );
        expect(frame.values[2]).toBe(isPredicted ? 1 : Number.NaN);
        compared += Number(isPredicted);
        if (!restarts) continue;
        const saved = calculator.save();
        calculator = new Calculator(stream, () => ({}));
        calculator.restore(saved);
      }
    });
    await fc.assert(property, { seed: 3, numRuns: 60 });
    expect(compared).toBeGreaterThan(300);
  },
);
