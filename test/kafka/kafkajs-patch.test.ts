// Guards patches/kafkajs@2.2.4.patch, through the private class that it changes.
import { createRequire } from 'node:module';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';

interface RequestQueue {
  push(request: object): void;
  maybeThrottle(durationMs: number): void;
  fulfillRequest(response: { correlationId: number }): void;
}

const RequestQueue: new (options: object) => RequestQueue = createRequire(import.meta.url)(
  'kafkajs/src/network/requestQueue',
);

function connection(maxInFlightRequests?: number) {
  const queue = new RequestQueue({ maxInFlightRequests, requestTimeout: 30_000, logger: { debug() {} } });
  const sent: number[] = [];
  const request = (correlationId: number) =>
    queue.push({
      entry: { correlationId, resolve() {} },
      expectResponse: true,
      sendRequest: () => sent.push(correlationId),
    });
  return { queue, sent, request };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('an idle connection holds no timer', () => {
  const { queue, request } = connection();
  request(1);
  queue.fulfillRequest({ correlationId: 1 });
  expect(vi.getTimerCount()).toBe(0);
});

test('throttled requests go out when the throttle ends, also after it was extended', () => {
  const { queue, sent, request } = connection();
  queue.maybeThrottle(100);
  request(1);
  request(2);
  vi.advanceTimersByTime(50);
  queue.maybeThrottle(100);
  vi.advanceTimersByTime(99);
  expect(sent).toEqual([]);
  vi.advanceTimersByTime(1);
  expect(sent).toEqual([1, 2]);
  expect(vi.getTimerCount()).toBe(0);
});

test('a request over the in-flight limit goes out after an answer', () => {
  const { queue, sent, request } = connection(1);
  request(1);
  request(2);
  expect(sent).toEqual([1]);
  queue.fulfillRequest({ correlationId: 1 });
  expect(sent).toEqual([1, 2]);
});
