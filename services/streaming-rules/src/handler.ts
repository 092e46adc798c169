import { Signal, TOPICS } from '@portent/contracts';
import { named } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import { RuleJudge } from '@portent/formulas';
import { type ReadingsMessage, SavedParts } from '@portent/frames';
import type { Project } from '@portent/project';
import {
  addCount,
  type Counts,
  detectionSignals,
  isNewInSequence,
  jsonCodec,
  type PartitionHandler,
  type Topics,
} from '@portent/runtime';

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
): PartitionHandler<ReadingsMessage> {
  const states = new SavedParts(saved);
  const judges = new Map(
    [...project.streams].map(([name, stream]) => {
      const attributesOf = (entityId: string) => directory.attributesOf(stream.entity, entityId);
      return [name, new RuleJudge(project, stream, attributesOf, states.take(name))];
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
      if (message.kind === 'history-end' || message.history || !isNewInSequence(counts, message.sequence)) return;
      const { detections, unjudged } = named('stream', message.stream, judges).judge(message);
      addCount(counts, `unjudged ${message.stream}`, unjudged);
      for (const { rule, event } of detections) if (event === 'fired') countFiring({ rule });
      signals.push(...detectionSignals('rules', message.sequence, detections));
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
      return { state: states.pack([...judges].map(([name, judge]) => [name, judge.save()])) };
    },
  };
}
