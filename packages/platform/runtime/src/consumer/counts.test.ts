import { decodeReadings, encodeInPieces, FrameBuilder, MAX_MESSAGE_BYTES, sliceRows } from '@portent/frames';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newRowsOf } from './counts.ts';

function frameOf(rows: number, sequence: number) {
  const builder = new FrameBuilder('s', [{ name: 'note', text: true }]);
  for (let row = 0; row < rows; row++) {
    const stamps = { timeMs: row, sentMs: row, watermarkMs: row, identity: row, flags: 0 };
    builder.add({
      entityId: `${sequence}.${row}`,
      ...stamps,
      values: Float64Array.of(0),
      texts: [`${row}`],
      raw: undefined,
    });
  }
  return { ...builder.finish()[0], sequence };
}

function piecesOf(frame, cuts: number[]) {
  const ends = [...new Set([...cuts, frame.times.length])].sort((a, b) => a - b);
  return cuts.length === 0 ? [frame] : ends.map((end, at) => sliceRows(frame, ends[at - 1] ?? 0, end));
}

test('each row is new once, however a frame is split before and after a crash', () => {
  const cuts = fc.array(fc.integer({ min: 1, max: 19 }), { maxLength: 4 });
  fc.assert(
    fc.property(fc.nat(1e9), cuts, cuts, fc.nat(5), (sequence, before, after, sent) => {
      const [frame, next] = [frameOf(20, sequence), frameOf(2, sequence + 1)];
      const counts = {};
      const log = [...piecesOf(frame, before).slice(0, sent), ...piecesOf(frame, after), next, next];
      expect(log.flatMap((piece) => newRowsOf(counts, piece)?.entityIds ?? [])).toEqual([
        ...frame.entityIds,
        ...next.entityIds,
      ]);
    }),
    { seed: 19, numRuns: 300 },
  );
});

test('the pieces of a frame that has grown too large fit a message, and hold its texts', () => {
  const frame = frameOf(2000, 7);
  frame.texts = frame.texts.map((text) => text.padEnd(1500, 'x'));
  const messages = encodeInPieces(frame);
  expect(Math.max(...messages.map(({ length }) => length))).toBeLessThanOrEqual(MAX_MESSAGE_BYTES);
  expect(messages.map(decodeReadings).flatMap(({ values, texts }) => [...values].map((at) => texts[at]))).toEqual(
    frame.texts,
  );
});
