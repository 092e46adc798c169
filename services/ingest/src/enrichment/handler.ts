import { TOPICS } from '@portent/contracts';
import { named } from '@portent/errors';
import { type EntityDirectory, EntityStore, type HorizonWatch } from '@portent/feature-store';
import { encodeInPieces, encodeMarker, type ReadingsMessage } from '@portent/frames';
import { Enricher } from '@portent/ingestion';
import { SavedParts, snapshotParts } from '@portent/packing';
import type { Project } from '@portent/project';
import type { Predict } from '@portent/rules';
import { addCount, type Counts, formerStreams, type PartitionHandler, type Runtime } from '@portent/runtime';
import { DedupStore } from './dedup-store.ts';
import { PartitionLives } from './partition-lives.ts';

interface Needs extends Pick<Runtime, 'project' | 'database' | 'topics'> {
  /** Earlier revisions, newest first. */
  earlier: Project[];
  directory: EntityDirectory;
  horizons: HorizonWatch;
  predict: Predict;
}

/** The soft sensors of a stream that has left the project have gone with it. */
const predictNothing: Predict = async (_sensor, windows) => windows.map(() => Number.NaN);

/**
 * Turns each frame of the accepted topic into a frame of the readings topic. Repeats are dropped here, whichever
 * replica accepted them.
 */
export function enrichPartition(
  { project, earlier, database, topics, directory, horizons, predict }: Needs,
  partition: number,
  saved: Buffer | undefined,
  counts: Counts,
): PartitionHandler<ReadingsMessage> {
  const states = new SavedParts(saved);
  const lives = new PartitionLives(project, database, partition);
  // Readings that a stream accepted before it was removed must still be stored.
  const streams = new Map(
    [...project.streams.values(), ...formerStreams(project, earlier).keys()].map((stream) => {
      const { name } = stream;
      const enricher = new Enricher(
        stream,
        (entityId) => directory.attributesOf(stream.entity, entityId),
        states.take(name),
        earlier.flatMap((old) => old.streams.get(name) ?? []),
        lives.repairsIn(stream),
      );
      return [name, { enricher, dedupStore: new DedupStore(name, partition) }];
    }),
  );
  const needsAttributes = [...project.streams.values()].some(({ calculated }) =>
    calculated.some(({ inputs }) => inputs.some(({ kind }) => kind === 'attribute')),
  );
  const outgoing: ReadingsMessage[] = [];
  const onNewHorizon = horizons.follower();
  let hasChanged = false;

  return {
    async prepare(messages) {
      const frames = messages.filter((message) => message.kind === 'frame');
      if (needsAttributes && frames.length > 0) await directory.refresh();
      await lives.prepare(frames, ({ name }) => named('stream', name, streams).enricher);
      for (const [name, { enricher, dedupStore }] of streams) {
        const suspects = new Map<number, number>();
        for (const frame of frames) if (frame.stream === name) enricher.addSuspects(frame, suspects);
        await dedupStore.fetch(database, suspects);
      }
    },

    apply(message, offset) {
      if (message.kind === 'tick') return void outgoing.push(message);
      hasChanged = true;
      if (message.kind === 'history-end') {
        streams.get(message.stream)?.enricher.endHistory();
        return void outgoing.push({ ...message, sequence: offset });
      }
      const { enricher, dedupStore } = named('stream', message.stream, streams);
      const enriched = enricher.enrich(message, dedupStore);
      addCount(counts, `duplicates ${message.stream}`, message.times.length - enriched.times.length);
      if (enriched.times.length > 0) outgoing.push({ ...enriched, sequence: offset });
    },

    async publish() {
      for (const [name, { enricher }] of streams) {
        await enricher.predict(project.streams.has(name) ? predict : predictNothing);
        const entityIds = enricher.newEntities.splice(0);
        if (entityIds.length > 0) await new EntityStore(database, enricher.stream.entity.name).register(entityIds);
      }
      await topics.publish(
        TOPICS.readings,
        outgoing
          .splice(0)
          .flatMap((message) => (message.kind === 'frame' ? encodeInPieces(message) : encodeMarker(message)))
          .map((value) => ({ partition, value })),
      );
    },

    async snapshot() {
      const writes = [...[...streams.values()].map(({ dedupStore }) => dedupStore.snapshot()), lives.snapshot()];
      for (const [name, { enricher }] of streams)
        if (onNewHorizon(name, (horizonMs) => enricher.forgetBefore(horizonMs))) hasChanged = true;
      if (!hasChanged) return {};
      hasChanged = false;
      const parts = await snapshotParts([...streams].map(([name, { enricher }]) => [name, enricher]));
      return {
        state: states.pack(parts),
        async write(transaction) {
          for (const write of writes) await write(transaction);
        },
      };
    },
  };
}
