import { expect, it } from 'vitest';
import { Progress } from './progress.ts';

function shown(isTTY: boolean, timesMs: number[]): string[] {
  const written: string[] = [];
  let nowMs = 0;
  const progress = new Progress({ isTTY, columns: 20, write: (text) => written.push(text) }, () => nowMs);
  for (nowMs of timesMs) progress.update('Reading a\x1blong name', nowMs / 10_000);
  progress.clear();
  return written;
}

it('shows nothing for short work', () => {
  expect(shown(true, [100, 900])).toEqual([]);
});

it('redraws one line that fits the terminal, then takes it away', () => {
  expect(shown(true, [1000, 1050, 2000])).toEqual([
    '\r\x1b[K 10% Reading a\ufffdlong',
    '\r\x1b[K 20% Reading a\ufffdlong',
    '\r\x1b[K',
  ]);
});

it('writes a few plain lines to a log', () => {
  expect(shown(false, [1000, 2000, 7000])).toEqual([
    ' 10% Reading a\ufffdlong name\n',
    ' 70% Reading a\ufffdlong name\n',
  ]);
});
