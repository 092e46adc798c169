import { groupBy } from '@portent/collections';
import { ROUTES } from '@portent/contracts';
import { type Database, Listing } from '@portent/database';
import { PortentError } from '@portent/errors';
import { EntityStore } from '@portent/feature-store';
import { lifeFieldsOf } from '@portent/project';
import type { Router } from '@portent/runtime';
import { chooseDefinitions } from './choose.ts';
import { insertBackfill, type Job, presentBackfill, runningBackfills, setStatus } from './jobs.ts';
import { type Definition, readPending } from './pending.ts';

export function serveBackfills(router: Router, database: Database, definitions: Definition[]): void {
  const backfills = () => new Listing<Job>(database, 'feature.backfills', { by: 'backfill_id' });

  async function get(id: number): Promise<Job> {
    const job = await backfills().add('backfill_id = ?::bigint', id).first();
    if (job) return job;
    throw new PortentError('not-found', `There is no backfill ${id}.`);
  }

  router.on(ROUTES.startBackfill, ({ body }) =>
    database.exclusively('starting backfills', async (sql) => {
      const running = await runningBackfills(sql);
      const chosen = chooseDefinitions(definitions, await readPending(sql), body.names);
      const jobs = new Set(body.names ? [] : running);
      for (const [stream, ofStream] of groupBy(chosen, (definition) => definition.stream)) {
        const ids = ofStream.map(({ id }) => id);
        const other = running.find((job) => job.stream === stream.name);
        const from_ms = body.from?.(stream.timezone) ?? null;
        if (other && (other.from_ms !== from_ms || !ids.every((id) => other.definition_ids.includes(id)))) {
          throw new PortentError(
            'conflict',
            `Backfill ${other.backfill_id} of ${stream.name} is running, for ${[...other.fields, ...other.views].join(', ')}. ` +
              'Wait for it, or stop it with "portent backfill --cancel".',
          );
        }
        const namesOf = (kind: string) => ofStream.filter((one) => one.kind === kind).map(({ name }) => name);
        const ofLife = lifeFieldsOf(stream).find((name) => namesOf('field').includes(name));
        if (ofLife && from_ms !== null)
          throw new PortentError('invalid', `${ofLife} needs each entity's whole life, so leave out "from".`);
        const entities = await new EntityStore(database, stream.entity.name).count();
        const wanted = { stream: stream.name, views: namesOf('view'), fields: namesOf('field'), definition_ids: ids };
        jobs.add(other ?? (await insertBackfill(sql, { ...wanted, from_ms, entities })));
      }
      return { items: [...jobs].map(presentBackfill), next: null };
    }),
  );

  router.on(ROUTES.listBackfills, ({ query }) => backfills().page(query, presentBackfill));

  router.on(ROUTES.getBackfill, async ({ params }) => presentBackfill(await get(params.id)));

  router.on(ROUTES.cancelBackfill, async ({ params }) => {
    await setStatus(database, params.id, 'cancelled', 'It was cancelled on request.');
    return presentBackfill(await get(params.id));
  });
}
