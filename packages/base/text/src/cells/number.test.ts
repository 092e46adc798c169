import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inspectNumber, parseNumber } from './number.ts';

test.each([
  ['1,234.5', '.', 1234.5],
  ['1.234,5', ',', 1234.5],
  ['1\u202f234,5', ',', 1234.5],
  ["1'234.5", '.', 1234.5],
  ['12,34,567', '.', 1234567],
  [' +2.5E-3 ', '.', 0.0025],
  ['-  4.5', '.', -4.5],
  ['1,234,567.890123456789012345678', '.', 1234567.8901234567],
  ['="1.5"', '.', 1.5],
  ["'1.5", '.', 1.5],
  ['−4', '.', -4],
  ['(4.5)', '.', -4.5],
  ['4,5-', ',', -4.5],
  ['１２．５', '.', 12.5],
] as const)('reads %j with the mark %j', (cell, decimal, value) => {
  expect(parseNumber(cell, { decimal })).toBe(value);
});

test.each([
  '',
  ' ',
  '-',
  '.',
  '0x1f',
  '1,5',
  '1.2.3',
  'Infinity',
  '1e999',
  'about 5',
  '5 kW',
  '1 2',
  '1,23',
  '1,2345',
  '0,123',
  '1,234e5',
  '1e',
  '1e+',
  '()',
  '(4',
  '-4-',
  '="',
])('%j is no number', (cell) => {
  expect(parseNumber(cell, { decimal: '.' })).toBeNaN();
});

test("scales a prefix to the column's unit, and refuses another unit", () => {
  expect(parseNumber('1.2 kW', { decimal: '.', unit: 'W' })).toBe(1200);
  expect(parseNumber('1.1 W', { decimal: '.', unit: 'kW' })).toBe(0.0011);
  expect(parseNumber('1,5 MW', { decimal: ',', unit: 'kW' })).toBe(1500);
  expect(parseNumber('70 °F', { decimal: '.', unit: '°C' })).toBeNaN();
});

test.each([
  ['$1,250.25', '.', '$', 1250.25],
  ['-$3.00', '.', '$', -3],
  ['$-3.00', '.', '$', -3],
  ['($3.00)', '.', '$', -3],
  [' $  (3.00) ', '.', '$', -3],
  ['₹12,34,567', '.', '₹', 1234567],
  ['-1.250,25\u00a0€', ',', '€', -1250.25],
  ['(4,50 €)', ',', '€', -4.5],
  ['12.50 USD', '.', 'USD', 12.5],
] as const)('reads the amount %j', (cell, decimal, unit, value) => {
  expect(inspectNumber(cell)?.unit).toBe(unit);
  expect(parseNumber(cell, { decimal, unit })).toBe(value);
});

test.each(['€5', '$5€', '$$5', '1$5', '$1F', '$GPGGA,1'])('%j is no amount of dollars', (cell) => {
  expect(parseNumber(cell, { decimal: '.', unit: '$' })).toBeNaN();
});

test('agrees with Number to the last bit', () => {
  const fixed = fc
    .tuple(fc.double({ min: -1e9, max: 1e9, noNaN: true }), fc.nat(12))
    .map(([value, digits]) => value.toFixed(digits));
  const shortest = fc.double({ noNaN: true, noDefaultInfinity: true }).map(String);
  const measured = fc.integer({ min: 1, max: 2 ** 31 }).map((whole) => whole / 70_001);
  const long = fc.oneof(
    measured.map(String),
    measured.map((value) => value.toExponential(18)),
  );
  // Exactly between two doubles, where the least error would round the wrong way.
  const halfway = fc.bigInt({ min: 2n ** 52n, max: 2n ** 53n }).map((whole) => `${whole}.5`);
  const agrees = fc.property(fc.oneof(fixed, shortest, long, halfway), (text) => {
    expect(parseNumber(text, { decimal: '.' })).toBe(Number(text));
    expect(parseNumber(text.replace('.', ','), { decimal: ',' })).toBe(Number(text));
  });
  fc.assert(agrees, { seed: 1, numRuns: 10_000 });
});
