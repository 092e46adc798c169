import { type Detection, Signal, TOPICS } from '@portent/contracts';
import type { Sql } from '@portent/database';
import type { EntityDirectory, HorizonWatch } from '@portent/feature-store';
import type { ReadingsMessage } from '@portent/frames';
import { SavedParts, snapshotParts } from '@portent/packing';
import type { Project } from '@portent/project';
import { RuleJudge } from '@portent/rules';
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
import { mergeSpans } from '@portent/time';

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
  const judges = new Map(
    [...project.streams].map(([name, stream]) => {
      const attributesOf = (entityId: string) => directory.attributesOf(stream.entity, entityId);
      return [name, new RuleJudge(project, stream, attributesOf, states.take(name), { isLive: true })];
    }),
  );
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
      if (messages.some(({ kind }) => kind === 'frame')) await directory.refresh();
      for (const [name, { noData }] of judges) {
        if (!noData || !messages.some((message) => message.stream === name && noData.mayFireBy(newestClock(message))))
          continue;
        await directory.refresh();
        noData.pauses = mergeSpans(await readPauses(database, name, noData.oldestMs));
      }
    },

    apply(message, offset) {
      if (message.kind === 'tick') {
        const heardMs = message.heard_ms ?? undefined;
        if (heardMs !== undefined) report(judges.get(message.stream)?.noData?.sweep(heardMs) ?? [], offset);
        return void signals.push({ ...message, source: 'rules' });
      }
      // The rules of a stream that has left the project have gone with it.
      const judge = judges.get(message.stream);
      const frame = message.kind === 'frame' && !message.history && newRowsOf(counts, message);
      if (!judge || !frame) return;
      const { detections, unjudged } = judge.judge(frame, directory.version);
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
      for (const [name, judge] of judges)
        if (onNewHorizon(name, (horizonMs) => judge.forgetBefore(horizonMs))) hasChanged = true;
      if (!hasChanged) return {};
      hasChanged = false;
      return { state: states.pack(await snapshotParts([...judges])) };
    },
  };
}

function newestClock(message: ReadingsMessage): number {
  const clockMs = message.kind === 'frame' ? message.clocks.at(-1) : message.kind === 'tick' ? message.heard_ms : null;
  return clockMs ?? Number.NEGATIVE_INFINITY;
}
