import { expect, test } from 'vitest';
import { parseRecords } from './json-records.ts';

test.each(['\n', '\r\n', '\r'])('objects and lists on lines that end in %j are records', (end) => {
  for (const format of ['json', 'ndjson'] as const) {
    expect(parseRecords(`{"a":1}${end}{"a":2}${end}`, format)).toEqual([{ a: 1 }, { a: 2 }]);
    expect(parseRecords(`[{"a":1},{"a":2}]${end}[{"a":3}]${end}`, format)).toEqual([{ a: 1 }, { a: 2 }, { a: 3 }]);
  }
});

test('one list that does not parse is refused whole', () => {
  expect(() => parseRecords('[{"a":1},{"a":}]\n', 'json')).toThrow('Nothing of it was kept');
});
