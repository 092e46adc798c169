import fc from 'fast-check';
import { expect, test } from 'vitest';
import { field, fieldsOf, MalformedModel, packedInts, replaceFields, textOf, valuesOf } from './wire.ts';

test("encodes the examples of protobuf's own guide", () => {
  expect(field(1, 150).toString('hex')).toBe('089601');
  expect(field(2, 'testing').toString('hex')).toBe('120774657374696e67');
  expect(field(3, field(1, 150)).toString('hex')).toBe('1a03089601');
  expect(packedInts(6, [3, 270, 86942]).toString('hex')).toBe('3206038e029ea705');
});

test('replacing a field leaves every other byte as it was', () => {
  const fields = fc.array(fc.tuple(fc.integer({ min: 1, max: 40 }), fc.oneof(fc.string(), fc.maxSafeNat())));
  const encode = (all) => Buffer.concat(all.map(([number, value]) => field(number, value)));
  const property = fc.property(fields, (all) => {
    const isTarget = ([number, value]) => number === 7 && typeof value === 'string';
    expect(valuesOf(encode(all), 7).map(String)).toEqual(all.filter(isTarget).map(([, value]) => value));
    const replaced = replaceFields(encode(all), [7], () => field(7, 'new'));
    expect(replaced).toEqual(encode(all.map((one) => (isTarget(one) ? [7, 'new'] : one))));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('of a text that is given twice, the last counts', () => {
  expect(textOf(Buffer.concat([field(1, 'a'), field(1, 'b')]), 1)).toBe('b');
});

test.each([
  ['text that is cut short', '120774'],
  ['a number that is cut short', '0896'],
  ['the field number 0', '0001'],
  ['a group', '0b0c'],
])('refuses %s', (_, hex) => {
  expect(() => [...fieldsOf(Buffer.from(hex, 'hex'), [1])]).toThrow(MalformedModel);
});
