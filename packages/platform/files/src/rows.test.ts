import { expect, test } from 'vitest';
import { typedValueOf } from './rows.ts';

test.each([
  ['1500.25', 1500.25],
  ['1.234', 1.234],
  ['1,500.25', 1500.25],
  ['１２', 12],
  ['−3.5', -3.5],
  ['yes', 1],
  ['N/A', null],
  ['1,500', undefined],
  ['1,5', undefined],
  ['12 kg', undefined],
])('the cell %s is the number %s', (cell, expected) => expect(typedValueOf(cell, 'number')).toBe(expected));
