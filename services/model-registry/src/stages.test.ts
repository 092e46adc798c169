import { expect, test } from 'vitest';
import { scratchDatabase } from '../../../test/support/database.ts';
import { readLog } from './deployment-log.ts';
import tables from './migrations/001-registry.sql?raw';
import { pin, unpin } from './pins.ts';
import { promote, releasedVersion, rollBack } from './stages.ts';

const database = await scratchDatabase({ name: 'model_registry', migrations: [tables] });

/** A model with the draft versions 1 to 3. */
async function modelNamed(name: string) {
  await database.query(
    `INSERT INTO model_registry.versions (model_id, version, stage, signature, files, attachments)
     SELECT $1, generate_series(1, 3), 'draft', '{}', '[]', '[]'`,
    [name],
  );
  return {
    move: (version: number, stage = 'release') => promote(database, name, { version, stage }),
    rollBack: () => rollBack(database, name, { forced: false }),
  };
}

test('each rollback goes one release further back', async () => {
  const model = await modelNamed('a');
  for (const version of [1, 2, 3]) await model.move(version);
  expect([await model.rollBack(), await model.rollBack()]).toEqual([2, 1]);
  await expect(model.rollBack()).rejects.toThrow('no earlier release');
  const { items } = await readLog(database, 'a', { limit: 3 });
  expect(items.map(({ action, version }) => `${action} ${version}`)).toEqual(['rollback 1', 'rollback 2', 'promote 3']);
});

test('archiving the release leaves none, and a rollback brings it back', async () => {
  const model = await modelNamed('b');
  await model.move(1);
  await model.move(1, 'archived');
  expect(await releasedVersion(database, 'b')).toBeUndefined();
  expect(await model.rollBack()).toBe(1);
});

test('a pin holds the release, and lets other versions move', async () => {
  const model = await modelNamed('c');
  for (const version of [1, 2]) await model.move(version);
  await pin(database, 'c', 2, { reason: 'audit' });
  for (const change of [() => model.move(3), () => model.move(2, 'archived'), model.rollBack])
    await expect(change()).rejects.toThrow('Version 2 of c is pinned, because "audit"');
  await model.move(3, 'staging');
  await unpin(database, 'c', {});
  await model.move(3);
  expect(await releasedVersion(database, 'c')).toBe(3);
});
