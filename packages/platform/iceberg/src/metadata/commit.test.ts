import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import type { Table } from '../table.ts';
import {
  appendFrom,
  appendNext,
  appendRows,
  cursorOf,
  DAY_MS,
  edit,
  eventOf,
  inspect,
  keepingNothing,
  openEvents,
  upTo,
} from '../test-support/events.ts';
import { type Files, type Intercept, stall } from '../test-support/memory-store.ts';

afterEach(() => vi.useRealTimers());

describe.each([
  { fault: 'a crash before', takesEffect: false, isFatal: true },
  { fault: 'a failure of', takesEffect: false, isFatal: false },
  { fault: 'a lost answer to', takesEffect: true, isFatal: false },
])('$fault each storage step', ({ takesEffect, isFatal }) => {
  /** Returns the outcome, and whether the work got as far as that step. */
  async function failAt(step: number, files: Files, work: (table: Table) => Promise<unknown>) {
    let left = Number.POSITIVE_INFINITY;
    const table = await openEvents(files, async (_operation, _key, run) => {
      const at = left--;
      if (at > 0 || (at < 0 && !isFatal)) return run();
      if (takesEffect) run();
      throw new Error('injected');
    });
    left = step;
    const outcome = await work(table).catch((error) => void expect(error.message).toMatch('injected'));
    return { outcome, wasReached: left < 0 };
  }

  async function expectRecovery(files: Files): Promise<number> {
    const { ids, metadata, hint } = await inspect(files);
    expect(ids).toEqual(upTo(Number(metadata.properties.cursor)));
    expect(files.has(`events/metadata/v${hint}.metadata.json`)).toBe(true);
    const table = await openEvents(files);
    await appendNext(table);
    await keepingNothing(table, 2 * DAY_MS);
    await keepingNothing(table, 2 * DAY_MS);
    const after = await inspect(files);
    expect(after).toMatchObject({ ids: upTo(ids.length + 2), unneeded: [], hint: after.number });
    return ids.length;
  }

  test('of an append leaves all of it or nothing', async () => {
    const start: Files = new Map();
    const table = await openEvents(start);
    await appendNext(table);
    // The commit after version 30 also removes old versions.
    for (const _ of upTo(28)) await edit(start, () => ({}));
    const cursor = await cursorOf(table);
    for (let step = 0, wasReached = true; wasReached; step++) {
      const files = new Map(start);
      const result = await failAt(step, files, (table) => appendFrom(table, cursor));
      const rows = await expectRecovery(files);
      expect(result.outcome).not.toBe(false);
      expect(result.outcome ? [cursor + 2] : [cursor, cursor + 2]).toContain(rows);
      wasReached = result.wasReached;
    }
  });

  test('of maintenance leaves the same rows', async () => {
    const start: Files = new Map();
    await appendNext(await openEvents(start), 2);
    start.set('events/data/orphan.parquet', { bytes: Buffer.alloc(0), modifiedMs: 0, serial: 0 });
    for (let step = 0, wasReached = true; wasReached; step++) {
      const files = new Map(start);
      ({ wasReached } = await failAt(step, files, keepingNothing));
      expect(await expectRecovery(files)).toBe(4);
    }
  });
});

test('the state repairs a hint that a crash left behind', async () => {
  const files: Files = new Map();
  const table = await openEvents(files);
  await appendNext(
    await openEvents(
      files,
      stall('before', 'write', /hint/, () => Promise.reject(new Error('crash'))),
    ),
  );
  expect(await inspect(files)).toMatchObject({ number: 2, hint: 1 });
  await table.state();
  expect(await inspect(files)).toMatchObject({ hint: 2 });
});

describe('a writer that stalls while others commit and remove old versions', () => {
  async function stalled(when: 'before' | 'after', meanwhile: (other: Table) => Promise<unknown>) {
    const files: Files = new Map();
    const other = await openEvents(files);
    const table = await openEvents(
      files,
      stall(when, 'create', /v2\./, () => meanwhile(other)),
    );
    return { files, table, other };
  }

  test('does not take the number that is free again for a commit', async () => {
    const { files, table, other } = await stalled('before', (other) => appendNext(other, 31));
    expect(await appendFrom(table, 0, 5)).toBe(false);
    expect(files.has('events/metadata/v2.metadata.json')).toBe(true);
    expect([await cursorOf(table), await cursorOf(other)]).toEqual([62, 62]);
    expect(await inspect(files)).toMatchObject({ ids: upTo(62), hint: 32, unneeded: [] });
  });

  test('knows that it committed if it did', async () => {
    const { files, table } = await stalled('after', (other) => appendNext(other, 31));
    expect(await appendFrom(table, 0)).toBe(true);
    expect(await inspect(files)).toMatchObject({ ids: upTo(64), hint: 33 });
  });

  test.each(['before', 'after'] as const)('says so if the history no longer tells (%s)', async (when) => {
    const { files, table } = await stalled(when, (other) => appendNext(other, 31).then(() => keepingNothing(other)));
    await expect(appendFrom(table, 0)).rejects.toThrow('outcome is unknown');
    expect((await inspect(files)).ids).toEqual(upTo(await cursorOf(table)));
  });
});

test('a writer that freezes just before its commit gives up once its files are removed as orphans', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const files: Files = new Map();
  const other = await openEvents(files);
  async function twoDaysPass() {
    vi.setSystemTime(Date.now() + 2 * DAY_MS);
    expect(await keepingNothing(other)).toMatchObject({ removedFiles: 4 });
  }
  const table = await openEvents(files, stall('before', 'create', /v2\./, twoDaysPass));
  await expect(appendFrom(table, 0)).rejects.toThrow('took over 6 hours');
  expect(await inspect(files)).toMatchObject({ ids: [], unneeded: [] });
});

test.each([1, 2, 3, 4])('racing creators, writers and maintainers keep each row once (seed %i)', async (seed) => {
  const delays = fc.sample(fc.nat(6), { seed, numRuns: 997 });
  let calls = 0;
  const jitter: Intercept = async (_operation, _key, run) => {
    for (let turns = delays[calls++ % delays.length] ** 2; turns > 0; turns--) await nextTurn();
    return run();
  };
  const files: Files = new Map();
  const [first, second, free, ...maintainers] = await Promise.all(upTo(5).map(() => openEvents(files, jitter)));
  async function follow(table: Table) {
    for (let cursor = 0; cursor < 40; cursor = await cursorOf(table)) await appendFrom(table, cursor);
  }
  async function appendFreely() {
    for (const at of upTo(10)) expect(await appendRows(free, [eventOf(40 + at)])).toBe(true);
  }
  let isWriting = true;
  const writing = Promise.all([follow(first), follow(second), appendFreely()]).finally(() => {
    isWriting = false;
  });
  async function maintainAlongside(table: Table) {
    while (isWriting) await keepingNothing(table);
  }
  await Promise.all([writing, ...maintainers.map(maintainAlongside)]);
  const { ids, hint, number } = await inspect(files);
  expect([ids, hint]).toEqual([upTo(50), number]);
});
