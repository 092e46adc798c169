import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inOrderOfCalls } from './in-order.ts';

test('outcomes of one key come in the order of the calls, whichever work ends or fails first', async () => {
  const job = fc.record({ key: fc.constantFrom('a', 'b'), turns: fc.nat(5), fails: fc.boolean() });
  const holds = fc.asyncProperty(fc.array(job), async (jobs) => {
    const [inOrder, seen] = [inOrderOfCalls(), { a: [], b: [] }];
    const work = async ({ turns, fails }, at) => {
      for (let turn = 0; turn < turns; turn++) await nextTurn();
      return fails ? Promise.reject(`failed ${at}`) : `done ${at}`;
    };
    const note = (key) => (outcome) => seen[key].push(outcome);
    await Promise.all(jobs.map((one, at) => inOrder(one.key, work(one, at)).then(note(one.key), note(one.key))));
    const outcomesOf = (own) =>
      jobs.flatMap(({ key, fails }, at) => (key === own ? `${fails ? 'failed' : 'done'} ${at}` : []));
    expect(seen).toEqual({ a: outcomesOf('a'), b: outcomesOf('b') });
  });
  await fc.assert(holds, { seed: 3 });
});

test('one key does not wait for another', async () => {
  const inOrder = inOrderOfCalls();
  inOrder('slow', new Promise(() => {}));
  expect(await inOrder('quick', Promise.resolve(1))).toBe(1);
});
