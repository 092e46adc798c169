import fc from 'fast-check';
import { expect, test } from 'vitest';
import { leavesOf, parseDeviceJson, pathReader, valueAtPath } from './device-json.ts';

test.each([
  ['{"a":nan,"b":-Inf,"c":unavailable,"d":"nan, inf"}', { a: Infinity, b: Infinity, c: Infinity, d: 'nan, inf' }],
  ['{"a":True,"b":None,"c":[1,],}', { a: true, b: null, c: [1] }],
  [
    '[9007199254740991, 9007199254740993,0.12345678901234567]',
    [9007199254740991, '9007199254740993', 0.12345678901234566],
  ],
  ['{"a":"id:9007199254740993","b":1e-0000000000000001}', { a: 'id:9007199254740993', b: 0.1 }],
])('reads %s', (text, value) => expect(parseDeviceJson(text)).toEqual(value));

test.each(['{"a":nano}', '{"a":1', '{nan:1}', '{"a":1.nan}'])('refuses %s', (text) => {
  expect(() => parseDeviceJson(text)).toThrow(SyntaxError);
});

test.each([
  ['a.b', { 'a.b': 1, a: { b: 2 } }, 1],
  ['a.1.c', { a: [{ c: 1 }, { c: 2 }] }, 2],
  ['a.b.c', { a: { 'b.c': 1, b: { c: 2 } } }, 1],
  ['a.b.c', { 'a.b': { c: 3 } }, 3],
  ['a.length', { a: [1] }, undefined],
  ['a.constructor.name', { a: {} }, undefined],
  ['a.b', { a: 'text' }, undefined],
])('%s in %j is %j', (path, value, found) => {
  expect([valueAtPath(value, path), pathReader(path)(value)]).toEqual([found, found]);
});

test('valid JSON is unchanged, and each of its values is found at its path', () => {
  const values = [fc.integer(), fc.string(), fc.boolean(), fc.constantFrom(null, 'nan', ':12345678901234567,')];
  fc.assert(
    fc.property(fc.object({ key: fc.stringMatching(/^[a-c"\\ ]{1,3}$/), values }), (sent) => {
      const parsed = parseDeviceJson(JSON.stringify(sent));
      expect(parsed).toEqual(sent);
      for (const [path, value] of leavesOf(parsed, 1000)) expect(pathReader(path)(parsed)).toBe(value);
    }),
    { seed: 7, numRuns: 300 },
  );
});
