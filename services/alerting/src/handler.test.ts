import { expect, test } from 'vitest';
import { alertPartition } from './handler.ts';

test('a tick that a save has passed is counted by the next owner, once the alerts before it are sent', async () => {
  const counts = {};
  const countsAtSending = [];
  const needs = { outbox: { send: () => countsAtSending.push({ ...counts }) } };
  const first = alertPartition(needs, undefined, {});
  first.apply({ kind: 'tick', source: 'scores', stream: 'power', clock_ms: 0, accepted: 7 });
  const { state } = await first.save();

  await alertPartition(needs, Buffer.concat(state), counts).announce();
  expect([countsAtSending, counts]).toEqual([[{}], { 'scores power': 7 }]);
});
