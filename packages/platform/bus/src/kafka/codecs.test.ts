import snappy from 'snappyjs';
import { expect, test } from 'vitest';
import { unsnappy } from './codecs.ts';

test("snappy is read bare, and in the Java client's framing of several blocks", () => {
  const blocks = ['a'.repeat(100), 'the end'].map((text) => snappy.compress(Buffer.from(text)));
  const framed = blocks.flatMap((block) => [Buffer.from([0, 0, 0, block.length]), block]);
  const header = Buffer.from('82534e41505059000000000100000001', 'hex');
  expect(String(unsnappy(Buffer.concat([header, ...framed])))).toBe(`${'a'.repeat(100)}the end`);
  expect(String(unsnappy(blocks[1]))).toBe('the end');
});
