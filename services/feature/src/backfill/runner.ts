import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@portent/errors';
import { asOnlyWriter, type EntityDirectory, EntityStore, type StreamStore } from '@portent/feature-store';
import { NoModel } from '@portent/prediction';
import type { Predict } from '@portent/rules';
import type { Runtime } from '@portent/runtime';
import { type Job, runningBackfills, saveProgress, setStatus } from './jobs.ts';
import { type Definition, markBackfilled } from './pending.ts';
import { backfillStep } from './step.ts';

const ENTITIES_IN_ONE_STEP = 500;
/**
 * The pause after a step, as a share of the step's duration. Live windows wait during a step, and catch up in the
 * pause.
 */
const PAUSE_SHARE = 0.5;

type Needs = Pick<Runtime, 'revision' | 'database' | 'topics' | 'peers'>;

interface Parts {
  stores: ReadonlyMap<string, StreamStore>;
  definitions: Definition[];
  directory: EntityDirectory;
  predict: Predict;
}

/** Works until no backfill runs. Every replica may call it, and their steps take turns. */
export async function runBackfills(needs: Needs, parts: Parts, stopping: AbortSignal): Promise<void> {
  const { database, peers, revision } = needs;
  while (!stopping.aborted) {
    const [job] = await runningBackfills(database);
    if (!job) return;
    // A replica on another revision would close windows, or store readings, that the backfill has passed.
    const writers = (await peers.alive()).filter(({ service }) => service === 'feature' || service === 'ingest');
    if (writers.some((writer) => writer.revision !== revision)) return;

    const startMs = Date.now();
    await step(needs, parts, job).catch(async (error) => {
      if (error instanceof NoModel) return setStatus(database, job.backfill_id, 'cancelled', error.message);
      await setStatus(database, job.backfill_id, 'running', messageOf(error));
      throw error;
    });
    await sleep(PAUSE_SHARE * (Date.now() - startMs));
  }
}

async function step(
  { database, topics }: Needs,
  { stores, definitions, directory, predict }: Parts,
  seen: Job,
): Promise<void> {
  const id = seen.backfill_id;
  const store = stores.get(seen.stream);
  if (!store || !seen.definition_ids.every((wanted) => definitions.some((definition) => definition.id === wanted)))
    return setStatus(database, id, 'cancelled', 'The project changed what it was computing. Start another.');

  const { entity } = store.stream;
  const next = await new EntityStore(database, entity.name).list(seen.after_id, ENTITIES_IN_ONE_STEP);
  await directory.refresh();
  await asOnlyWriter(database, async (writing) => {
    const { transaction } = writing;
    const job = (await runningBackfills(transaction)).find((other) => other.backfill_id === id);
    if (job?.after_id !== seen.after_id) return;
    if (next.length === 0) {
      if (job.from_ms === null) await markBackfilled(transaction, job.definition_ids);
      return setStatus(transaction, id, 'succeeded', null);
    }
    const attributesOf = (entityId: string) => directory.attributesOf(entity, entityId);
    const entityIds = next.map(({ entity_id }) => entity_id);
    const progress = await backfillStep(
      { writing, store, attributesOf, partitions: topics.partitions, predict },
      job,
      entityIds,
    );
    await saveProgress(transaction, id, progress);
  });
}
