import { expect, test } from 'vitest';
import { fromBus, toBus } from './offset-shifts.ts';

test('a log that went back to offset 40 keeps the offsets before it, and its new messages follow all that was read', () => {
  const shift = { first_offset: 1100, shift: 1060, earlier_first_offset: 15, earlier_shift: 5 };
  expect([10, 39, 40, 41].map((offset) => fromBus(shift, offset))).toEqual([15, 44, 1100, 1101]);
  expect([0, 15, 44, 45, 90, 1100, 1101].map((offset) => toBus(shift, offset))).toEqual([10, 10, 39, 40, 40, 40, 41]);
});
