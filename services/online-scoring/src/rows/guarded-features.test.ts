import { afterEach, expect, test, vi } from 'vitest';
import { guarded } from './guarded-features.ts';

afterEach(() => void vi.useRealTimers());

test('after three timeouts no request waits for the database, but for one trial now and then', async () => {
  vi.useFakeTimers();
  const attributes = vi.fn(() => new Promise(() => {}));
  const finder = guarded({ attributes }, 500, { warn() {}, info() {} });
  for (let failure = 0; failure < 3; failure++) {
    const answer = finder.attributes();
    await vi.advanceTimersByTimeAsync(501);
    expect(await answer).toBeUndefined();
  }
  // Time stands still, so these would never end if they waited.
  expect(await finder.attributes()).toBeUndefined();
  await vi.advanceTimersByTimeAsync(2000);
  const trial = finder.attributes();
  expect(await finder.attributes()).toBeUndefined();
  await vi.advanceTimersByTimeAsync(2502);
  expect([await trial, attributes.mock.calls.length]).toEqual([undefined, 4]);

  attributes.mockResolvedValue('found');
  expect(await finder.attributes()).toBe('found');
  expect(await Promise.all([finder.attributes(), finder.attributes()])).toEqual(['found', 'found']);
});
