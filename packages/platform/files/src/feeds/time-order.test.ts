import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cellsInTimeOrder } from './time-order.ts';

const progress = { update() {}, note() {} };
const NAMES = ['value', 'id', 't'];

function feedOf(rows) {
  async function* cells() {
    for (let from = 0; from < rows.length; from += 7) {
      const some = rows.slice(from, from + 7);
      const read = (at, into) => Object.assign(into, some[at]);
      yield { names: NAMES, lines: some.map((_, at) => from + at), read, progress: 0 };
    }
  }
  return { path: 'file', table: { notes: [], cells }, stream: { key: 'id', time: 't', fields: [] } };
}

test('files come out as one stable sort would give them, however little fits in memory', async () => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('\ud800', 'long'.repeat(5000)));
  const value = fc.oneof(fc.double(), fc.boolean(), text, fc.constantFrom(null, undefined));
  const row = fc.tuple(value, fc.option(text), fc.option(fc.nat(20), { nil: 'never' }));
  const file = fc.array(row, { maxLength: 60, size: 'max' });
  await fc.assert(
    fc.asyncProperty(
      fc.array(file, { minLength: 1, maxLength: 3 }),
      fc.constantFrom(1, 1000, 1e6),
      async (files, memoryBytes) => {
        const actual = [];
        for await (const { readings } of cellsInTimeOrder(files.map(feedOf), progress, { memoryBytes }))
          for (const { feed, line, cells } of readings) actual.push({ feed, line, row: cells.slice(0, NAMES.length) });
        const all = files.flatMap((rows, feed) => rows.map((row, line) => ({ feed, line, row })));
        const timeOf = ({ row }) => (row[2] === 'never' ? -1 : row[2]);
        expect(actual).toEqual(all.sort((a, b) => timeOf(a) - timeOf(b)));
      },
    ),
    { seed: 91, numRuns: 60 },
  );
});
