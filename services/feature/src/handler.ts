import { type Tick, TOPICS, WindowsClosed } from '@portent/contracts';
import type { Transaction } from '@portent/database';
import { named } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import { type Frame, SavedParts } from '@portent/frames';
import { type Project, type Stream, viewsOf } from '@portent/project';
import {
  addCount,
  type Counts,
  isNewInSequence,
  jsonCodec,
  type PartitionHandler,
  type Topics,
} from '@portent/runtime';
import { WindowEngine, type WindowStore } from '@portent/windows';

interface Needs {
  project: Project;
  topics: Topics;
  directory: EntityDirectory;
  stores: ReadonlyMap<Stream, (transaction: Transaction) => WindowStore>;
}

const { encode } = jsonCodec(WindowsClosed);

/** Rows commit together with the offset, so each is written exactly once. */
export function windowPartition(
  { project, topics, directory, stores }: Needs,
  partition: number,
  saved: Buffer | undefined,
  counts: Counts,
): PartitionHandler<Frame | Tick> {
  const states = new SavedParts(saved);
  const streams = new Map(
    [...stores].map(([stream, storeIn]) => {
      const attributesOf = (entityId: string) => directory.attributesOf(stream.entity, entityId);
      const engine = new WindowEngine(stream, viewsOf(project, stream), attributesOf, states.take(stream.name));
      return [stream.name, { engine, storeIn }];
    }),
  );
  const engines = [...streams.values()].map(({ engine }) => engine);
  const needsAttributes = [...project.views.values()].some(({ derived }) =>
    derived.some(({ inputs }) => inputs.some(({ kind }) => kind === 'attribute')),
  );
  const ticks = new Map<string, Tick>();
  /** The replay starts at a frame that was new, and must pass over the same repeats as the first reading did. */
  const replayed: Counts = {};
  let savedClosedMs = '';

  return {
    replay(message, offset) {
      if (message.kind === 'frame' && isNewInSequence(replayed, message.sequence)) {
        streams.get(message.stream)?.engine.reopen(message, offset);
      }
    },

    apply(message, offset) {
      if (message.kind === 'tick') {
        streams.get(message.stream)?.engine.advance(message.clock_ms);
        ticks.set(message.stream, message);
      } else if (isNewInSequence(counts, message.sequence)) {
        addCount(
          counts,
          `late ${message.stream}`,
          named('stream', message.stream, streams).engine.add(message, offset),
        );
      }
    },

    mustSave: () => engines.some((engine) => engine.hasWork),

    async save(transaction) {
      const hadWork = engines.some((engine) => engine.hasWork);
      if (hadWork && needsAttributes) await directory.refresh();
      for (const { engine, storeIn } of streams.values()) await engine.flush(storeIn(transaction));
      const closedMs = engines.map((engine) => engine.closedMs).join();
      const hasChanged = hadWork || closedMs !== savedClosedMs;
      savedClosedMs = closedMs;
      return {
        state: hasChanged ? states.pack([...streams].map(([name, { engine }]) => [name, engine.save()])) : undefined,
        replayOffset: Math.min(...engines.map((engine) => engine.oldestOffset)),
      };
    },

    async announce() {
      const messages = [...ticks.values()].map((tick) => ({ partition: 0, value: encode({ ...tick, partition }) }));
      ticks.clear();
      await topics.publish(TOPICS.windows, messages);
    },
  };
}
