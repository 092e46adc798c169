import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inTimeOrder } from './time-order.ts';

const progress = { update() {}, note() {} };

function feedOf(seconds) {
  async function* records() {
    for (let from = 0; from < seconds.length; from += 7) {
      const some = seconds.slice(from, from + 7);
      const records = some.map((second) => ({ t: second === null ? 'never' : new Date(second * 1000).toISOString() }));
      yield { records, lines: some.map((_, at) => from + at), progress: 0 };
    }
  }
  return { path: 'file', table: { notes: [], records }, stream: { time: 't', fields: [] } };
}

test('files come out as one stable sort would give them, however little fits in memory', async () => {
  const file = fc.array(fc.option(fc.nat(20)), { maxLength: 60, size: 'max' });
  await fc.assert(
    fc.asyncProperty(
      fc.array(file, { minLength: 1, maxLength: 3 }),
      fc.constantFrom(1, 1000, 1e6),
      async (files, memoryBytes) => {
        const actual = [];
        for await (const { readings } of inTimeOrder(files.map(feedOf), progress, memoryBytes))
          actual.push(...readings.map(({ feed, line }) => [feed, line]));
        const all = files.flatMap((seconds, feed) =>
          seconds.map((second, line) => ({ second: second ?? -1, feed, line })),
        );
        expect(actual).toEqual(all.sort((a, b) => a.second - b.second).map(({ feed, line }) => [feed, line]));
      },
    ),
    { seed: 91, numRuns: 60 },
  );
});
