import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { EntityMemory } from './entity-memory.ts';

test('after a change of project, what is unchanged goes on and the rest starts blank', () => {
  const before = new EntityMemory();
  const [gone, kept, resized] = [
    before.declare('gone', [1]),
    before.declare('kept', [2, 3]),
    before.declare('resized', [4]),
  ];
  const [goneList, keptList] = [before.declareLists('gone', []), before.declareLists('kept', [0])];
  for (let entity = 0; entity < 100; entity++) {
    const slot = before.slotOf(`e${entity}`);
    for (const place of [gone, kept + 1, resized]) before.numbers[slot * before.width + place] = 100 + entity;
    goneList.own(slot).push('gone');
    if (entity % 2) keptList.own(slot).push(entity, `text ${entity}`);
  }

  const after = new EntityMemory();
  for (const [key, blank] of Object.entries({ resized: [5, 6], added: [7], kept: [2, 3] })) after.declare(key, blank);
  const [addedList, list] = [after.declareLists('added', [8]), after.declareLists('kept', [0])];
  after.restore(before.save());
  for (let entity = 0; entity < 100; entity++) {
    const slot = after.slotOf(`e${entity}`);
    expect([...after.numbers.subarray(slot * after.width, (slot + 1) * after.width)]).toEqual([
      5,
      6,
      7,
      2,
      100 + entity,
    ]);
    expect(addedList.peek(slot)).toEqual([8]);
    expect(list.peek(slot)).toEqual(entity % 2 ? [0, entity, `text ${entity}`] : [0]);
  }
});

test('a snapshot holds the state of its call, whatever changes while it is written', async () => {
  const memory = new EntityMemory();
  const place = memory.declare('number', [0]);
  const lists = memory.declareLists('list', [0]);
  const change = (entity, value) => {
    const slot = memory.slotOf(`e${entity}`);
    memory.numbers[slot * memory.width + place] = value;
    lists.own(slot).push(value);
  };
  for (let entity = 0; entity < 3000; entity++) entity % 3 ? change(entity, entity) : memory.slotOf(`e${entity}`);
  const before = memory.save();

  // Each look at the clock finds the turn over.
  let nowMs = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => 1000 * nowMs++);
  let pieces;
  let rounds = 0;
  void memory.snapshot().then((written) => {
    pieces = written;
  });
  for (; !pieces; rounds++, await nextTurn()) for (let entity = 0; entity < 3100; entity++) change(entity, -rounds);
  clock.mockRestore();

  expect(rounds).toBeGreaterThan(3);
  expect(Buffer.concat(pieces).equals(before)).toBe(true);
  expect(memory.save().equals(before)).toBe(false);
});
