import { expect, test } from 'vitest';
import { Batcher } from './batcher.ts';
import { tensorOf } from './tensors.ts';

/** `compute` takes a run's rows, of one value each. */
async function batcherOf(compute: (rows: number[]) => number[]) {
  const sizes: number[] = [];
  const tensors = [{ name: 'x', type: 'float64', shape: [-1] }];
  const batcher = new Batcher({
    name: 'model',
    signature: { inputs: tensors, outputs: tensors },
    async run([{ data }]) {
      sizes.push(data.length);
      const results = compute([...data]);
      return [tensorOf('float64', [results.length], (at) => results[at])];
    },
  });
  await batcher.tryBatching();
  sizes.length = 0;
  const ask = async (...rows: number[]) => [
    ...(await batcher.run([tensorOf('float64', [rows.length], (at) => rows[at])], ['x']))[0].data,
  ];
  return { ask, sizes };
}

test('a lone call waits for no other, and those that come meanwhile share the next run', async () => {
  const { ask, sizes } = await batcherOf((rows) => rows.map((row) => 2 * row));
  const first = ask(1);
  await new Promise(setImmediate);
  expect(sizes).toEqual([1]);
  expect(await Promise.all([first, ask(2, 3), ask(4), ask(5)])).toEqual([[2], [4, 6], [8], [10]]);
  expect(sizes.slice(0, 2)).toEqual([1, 4]);
});

test.each([
  ['one value for all rows', (rows) => [Math.max(...rows)]],
  ['rows that affect each other', (rows) => rows.map(() => Math.max(...rows))],
  [
    'rows that affect each other only in a range that no trial meets',
    (rows) => rows.map((row) => (row > 99 && row < 999 ? Math.max(...rows) : row)),
  ],
])('a model with %s is not batched', async (_, compute) => {
  const { ask } = await batcherOf(compute);
  expect(await Promise.all([ask(100), ask(200), ask(300), ask(400)])).toEqual([[100], [200], [300], [400]]);
});

test('a model in which only a very large row affects the others is found out before any call', async () => {
  const { ask, sizes } = await batcherOf((rows) => rows.map((row) => row / Math.max(1000, ...rows)));
  await Promise.all([ask(1), ask(1), ask(1)]);
  expect(sizes).toEqual([1, 1, 1]);
});
