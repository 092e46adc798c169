import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { check } from './check.ts';
import { comparisonsIn, FormulaError } from './parse.ts';
import { fromValue, toValue } from './values.ts';

const types = { x: 'number', none: 'number', on: 'boolean', unknown: 'boolean', site: 'string', at: 'time' };
const scope = { variables: new Map(Object.entries(types).map(([name, type]) => [name, { type, input: name }])) };
const row = { x: 4, none: null, on: true, unknown: null, site: 'north', at: Date.parse('2016-01-23T03:30:00Z') };

function evaluate(text, values = row) {
  const formula = check(text, scope);
  return fromValue(formula.bind((name) => (context) => toValue(context[name]))(values), formula.type);
}

describe('values', () => {
  test.each([
    ['1 + 2 * 3 - 4 / 8', 6.5],
    ['10 - 3 - 2', 5],
    ['-2 ^ 2', -4],
    ['2 ^ 3 ^ 2', 512],
    ['2 ^ -1 * 4', 2],
    ['-7 % 3', 2],
    ['1.5e2 + .5', 150.5],
    ['not x > 5 and on', true],
    ['site == "north" or false', true],
    ['clamp(0.5 - x, 0, 1)', 0],
    ['round(-2.5) + round(1.26, 1)', -1.7],
    ['max(1, x, 3)', 4],
    ['if(on, site, null)', 'north'],
    ['coalesce(none, x)', 4],
    ['is_null(none)', true],
    ['is_weekend(at)', true],
    ['is_weekend(at, "America/New_York")', false],
    ['hour(at, "America/New_York") * 10 + day_of_week(at, "America/New_York")', 225],
    ['unknown and false', false],
    ['unknown or true', true],
  ])('%s is %j', (text, expected) => expect(evaluate(text)).toBe(expected));

  test.each([
    'x / 0',
    'x % 0',
    'none + 1',
    'none ^ 0',
    '1 ^ none',
    'none > 1',
    'none != 1',
    'not unknown',
    'unknown and true',
    'false or unknown',
    'if(unknown, 1, 2)',
    'max(none, 1)',
    'sqrt(-1)',
    'ln(0)',
    '10 ^ 400',
  ])('%s is null', (text) => expect(evaluate(text)).toBeNull());
});

test.each([
  ['sit == "a"', 'Did you mean "site"?', 0],
  ['x + sqr(x)', 'Did you mean "sqrt"?', 4],
  ['x = 1', 'write "==" in place of "="', 2],
  ['on && on', 'write "and"', 3],
  ['x > 🔥', 'unexpected "🔥"', 4],
  ['1 < x < 3', 'do not chain', 6],
  ['x + site', 'expects a number here, not text', 4],
  ['x == null', 'use is_null()', 5],
  ['(x + 1', 'expected ")", but the formula ends', 6],
  ['clamp(x, 1)', 'takes 3 arguments, not 2', 0],
  ['hour(at, "Mars/Olympus")', 'expected a time zone', 9],
  ['constructor.constructor("return 1")', 'unknown function', 0],
  [`${'('.repeat(200)}1${')'.repeat(200)}`, 'may nest 100 levels', 101],
])('%s is refused', (text, message, at) => {
  expect(() => check(text, scope)).toThrow(expect.objectContaining({ message: expect.stringContaining(message), at }));
});

test('any text gives a value or a formula error', () => {
  const pieces = 'x none on site at 1 0 2.5 5m "a" ( ) , + - * / ^ < == and or not if max hour null . " $'.split(' ');
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 9 }), (words) => {
      try {
        const value = evaluate(words.join(' '));
        expect(typeof value !== 'number' || Number.isFinite(value)).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(FormulaError);
      }
    }),
    { seed: 11, numRuns: 3000 },
  );
});

test('arithmetic without brackets groups as JavaScript does', () => {
  const term = fc.tuple(fc.constantFrom('+', '-', '*', '/'), fc.integer({ min: 1, max: 9 }));
  fc.assert(
    fc.property(fc.array(term, { maxLength: 8 }), (terms) => {
      const text = `7 ${terms.flat().join(' ')}`;
      expect(evaluate(text)).toBe(new Function(`return ${text}`)());
    }),
    { seed: 12 },
  );
});

test.each([
  ['x > 1', ['x|>|1']],
  ['not (x + 1) * 2 <= max(x, 3) and on or -x>=(2)', ['(x + 1) * 2|<=|max(x, 3)', '-x|>=|(2)']],
  ['if(x < 2, 1, x) > 0 and site == "a < b"', ['x|<|2', 'if(x < 2, 1, x)|>|0']],
  ['on', []],
])('the comparisons of %s', (text, expected) => {
  expect(comparisonsIn(text).map(({ left, operator, right }) => `${left}|${operator}|${right}`)).toEqual(expected);
});
