import { Signal, type Tick, TOPICS } from '@portent/contracts';
import { named } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import { type Frame, packParts, unpackParts } from '@portent/frames';
import type { Project } from '@portent/project';
import {
  addCount,
  type Counts,
  isNewInSequence,
  jsonCodec,
  type PartitionHandler,
  type Topics,
} from '@portent/runtime';
import { RuleJudge } from './judge.ts';

/** Keeps a message far under Kafka's limit of 1 MB. */
const DETECTIONS_IN_MESSAGE = 200;

interface Needs {
  project: Project;
  topics: Topics;
  directory: EntityDirectory;
  countFiring(labels: { rule: string }): void;
}

const { encode } = jsonCodec(Signal);

export function rulePartition(
  { project, topics, directory, countFiring }: Needs,
  partition: number,
  saved: Buffer | undefined,
  counts: Counts,
): PartitionHandler<Frame | Tick> {
  const states = unpackParts(saved);
  const judges = new Map(
    [...project.streams].map(([name, stream]) => {
      const attributesOf = (entityId: string) => directory.attributesOf(stream.entity, entityId);
      return [name, new RuleJudge(project, stream, attributesOf, states.get(name))];
    }),
  );
  const signals: Signal[] = [];
  let hasChanged = false;

  return {
    async prepare(messages) {
      if (messages.some(({ kind }) => kind === 'frame')) await directory.refresh();
    },

    apply(message) {
      if (message.kind === 'tick') return void signals.push({ ...message, source: 'rules' });
      if (!isNewInSequence(counts, message.sequence)) return;
      const { detections, unjudged } = named('stream', message.stream, judges).judge(message);
      addCount(counts, `unjudged ${message.stream}`, unjudged);
      for (const { rule, event } of detections) if (event === 'fired') countFiring({ rule });
      for (let part = 0; detections.length > 0; part++) {
        // The frame's number, then the part's, which stays under a thousand unless a hundred rules fire on every reading.
        const sequence = message.sequence * 1000 + part;
        signals.push({ kind: 'detections', sequence, detections: detections.splice(0, DETECTIONS_IN_MESSAGE) });
      }
      hasChanged = true;
    },

    publish: () =>
      topics.publish(
        TOPICS.signals,
        signals.splice(0).map((signal) => ({ partition, value: encode(signal) })),
      ),

    async save() {
      if (!hasChanged) return {};
      hasChanged = false;
      return { state: packParts([...judges].map(([name, judge]) => [name, judge.save()])) };
    },
  };
}
