import { randomInt } from 'node:crypto';
import { ROUTES, type ViewCheck } from '@portent/contracts';
import type { Database } from '@portent/database';
import { named } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import { inputOf } from '@portent/project';
import { type Runtime, readWatermark, WorkQueue } from '@portent/runtime';
import { readPending } from '../backfill/pending.ts';
import type { Catalogue, Entry } from '../catalogue.ts';
import { checkView } from './check.ts';
import { profileOf } from './profile.ts';

export function serveQuality(
  { router, database, topics }: Pick<Runtime, 'router' | 'database' | 'topics'>,
  { entries, stores }: Catalogue,
  directory: EntityDirectory,
): void {
  const inTurn = new WorkQueue('checks and profiles', { atOnce: 2, maxWaiting: 16 }).takeOnRequest;

  router.on(ROUTES.getQuality, async ({ params, query }) => {
    const entry = named('feature view', params.view, entries);
    const [fromMs, toMs] = [query.from, query.to].map((time) => time?.(inputOf(entry).timezone));
    const atMs = toMs ?? (await nowFor(database, entry));
    return inTurn(() => profileOf(database, entry, { fromMs, toMs, atMs }));
  });

  router.on(ROUTES.checkFeatures, ({ body: { sample, seed = randomInt(2 ** 31) }, request }) =>
    inTurn(async () => {
      await directory.refresh();
      const pending = await readPending(database);
      const items: ViewCheck[] = [];
      for (const store of stores.values()) {
        const needs = {
          ...{ database, store, partitions: topics.partitions },
          attributesOf: (entityId: string) => directory.attributesOf(store.stream.entity, entityId),
          isWanted: () => !request.socket.destroyed,
        };
        for (const [view, id] of store.viewIds)
          items.push(await checkView(needs, view, { sample, seed, needsBackfill: pending.has(id) }));
      }
      return { items, next: null };
    }),
  );
}

/** "Now" for a view is its watermark. Before any live reading, and for a table, it is the wall clock. */
async function nowFor(database: Database, { source }: Entry): Promise<number> {
  return (source.stream === null ? null : await readWatermark(database, source.stream)) ?? Date.now();
}
