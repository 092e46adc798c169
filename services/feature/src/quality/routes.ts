import { randomInt } from 'node:crypto';
import { ROUTES, type ViewCheck } from '@portent/contracts';
import { named } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import type { Runtime } from '@portent/runtime';
import { readPending } from '../backfill/pending.ts';
import { type Catalogue, inputOf } from '../catalogue.ts';
import { heavyWork } from '../heavy-work.ts';
import { nowFor } from '../routes.ts';
import { checkView } from './check.ts';
import { profileOf } from './profile.ts';

export function serveQuality(
  { router, database, topics }: Pick<Runtime, 'router' | 'database' | 'topics'>,
  { entries, stores }: Catalogue,
  directory: EntityDirectory,
): void {
  const inTurn = heavyWork('checks and profiles');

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
