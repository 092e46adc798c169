import { type Detection, Signal, TOPICS } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { EntityDirectory, HorizonWatch } from '@portent/feature-store';
import type { ReadingsMessage } from '@portent/frames';
import { SavedParts, snapshotParts } from '@portent/packing';
import type { Project } from '@portent/project';
import { RuleEvaluator } from '@portent/rules';
import {
  addCount,
  type Counts,
  detectionSignals,
  jsonCodec,
  newRowsOf,
  type PartitionHandler,
  readPauses,
  type Topics,
} from '@portent/runtime';
import { BEFORE_ALL_MS, mergeSpans } from '@portent/time';

interface Needs {
  project: Project;
  database: Sql;
  topics: Topics;
  directory: EntityDirectory;
  horizons: HorizonWatch;
  countFiring(labels: { rule: string }): void;
}

const { encode } = jsonCodec(Signal);

export function rulePartition(
  { project, database, topics, directory, horizons, countFiring }: Needs,
  partition: number,
  saved: Buffer | undefined,
  counts: Counts,
): PartitionHandler<ReadingsMessage> {
  const states = new SavedParts(saved);
  const evaluators = new Map(
    [...project.streams].map(([name, stream]) => {
      const attributesOf = (entityId: string) => directory.attributesOf(stream.entity, entityId);
      return [name, new RuleEvaluator(project, stream, attributesOf, states.take(name), { isLive: true })];
    }),
  );
  const hasStandingValues = [...project.streams.values()].some(({ isOnChange }) => isOnChange);
  const signals: Signal[] = [];
  const onNewHorizon = horizons.follower();
  let hasChanged = false;

  function report(detections: Detection[], offset: number): void {
    for (const { rule, event, ongoing, clock } of detections)
      if (event === 'fired' && !ongoing && !clock) countFiring({ rule });
    signals.push(...detectionSignals('rules', offset, detections));
    hasChanged ||= detections.length > 0;
  }

  return {
    async prepare(messages) {
      if (hasStandingValues || messages.some(({ kind }) => kind === 'frame')) await directory.refresh();
      for (const [name, { noData }] of evaluators) {
        if (
          !noData ||
          !messages.some((message) => message.stream === name && noData.mayFireBy(newestWatermark(message)))
        )
          continue;
        await directory.refresh();
        noData.pauses = mergeSpans(await readPauses(database, name, noData.oldestMs));
      }
    },

    apply(message, offset) {
      if (message.kind === 'tick') {
        const heardMs = message.heard_ms ?? undefined;
        const evaluator = evaluators.get(message.stream);
        const silences = heardMs === undefined ? [] : (evaluator?.noData?.sweep(heardMs) ?? []);
        report(silences.concat(evaluator?.advance(message.clock_ms ?? BEFORE_ALL_MS) ?? []), offset);
        return void signals.push({ ...message, source: 'rules', updates: evaluator?.takeUpdates() });
      }
      // The rules of a stream that has left the project have gone with it.
      const evaluator = evaluators.get(message.stream);
      const frame = message.kind === 'frame' && !message.history && newRowsOf(counts, message);
      if (!evaluator || !frame) return;
      const { detections, unjudged } = evaluator.evaluate(frame, directory.version);
      addCount(counts, `unjudged ${message.stream}`, unjudged);
      report(detections, offset);
      hasChanged = true;
    },

    publish: () =>
      topics.publish(
        TOPICS.signals,
        signals.splice(0).map((signal) => ({ partition, value: encode(signal) })),
      ),

    async snapshot() {
      for (const [name, evaluator] of evaluators)
        if (onNewHorizon(name, (horizonMs) => evaluator.forgetBefore(horizonMs))) hasChanged = true;
      if (!hasChanged) return {};
      hasChanged = false;
      return { state: states.pack(await snapshotParts([...evaluators])) };
    },
  };
}

function newestWatermark(message: ReadingsMessage): number {
  const watermarkMs =
    message.kind === 'frame' ? message.watermarks.at(-1) : message.kind === 'tick' ? message.heard_ms : null;
  return watermarkMs ?? Number.NEGATIVE_INFINITY;
}
