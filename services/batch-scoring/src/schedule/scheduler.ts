import { Signal, TOPICS, type WindowsClosed } from '@portent/contracts';
import { packNumbers, unpackNumbers } from '@portent/packing';
import type { Model, Project, Stream } from '@portent/project';
import { jsonCodec, type PartitionHandler, type Topics } from '@portent/runtime';
import { type Positions, type RowSource, RunSchedule } from '@portent/scoring';
import { BEFORE_ALL_MS } from '@portent/time';
import type { Reports } from '../health/reports.ts';
import type { AnomalyModels } from '../scores/anomaly-models.ts';
import type { PredictionSchedule } from './prediction-schedule.ts';

interface Needs {
  project: Project;
  topics: Topics;
  sourceOf(model: Model): RowSource;
  runs: Pick<AnomalyModels, 'runTogether'>;
  reports: Reports;
  predictions: Pick<PredictionSchedule, 'noteClosed' | 'isBehind'>;
}

interface State {
  /** By stream, then partition. */
  closed: Record<string, { clock_ms: number; accepted: number }[]>;
  positions: Positions;
}

const { encode } = jsonCodec(Signal);

/** The owner of the windows topic's one partition. A run starts when the slowest partition has closed its windows. */
export function scheduler(
  { project, topics, sourceOf, runs, reports, predictions }: Needs,
  saved: Buffer | undefined,
): PartitionHandler<WindowsClosed> {
  const state = saved ? unpackNumbers<State>(saved).header : { closed: {}, positions: {} };
  const slowest = ({ name }: Stream, key: 'clock_ms' | 'accepted') =>
    Math.min(
      ...Array.from(
        { length: topics.partitions },
        (_, partition) => state.closed[name]?.[partition]?.[key] ?? BEFORE_ALL_MS,
      ),
    );
  const closedMs = (stream: Stream) => Math.max(BEFORE_ALL_MS, slowest(stream, 'clock_ms') - stream.graceMs);

  const streams = [...project.streams.values()].map((stream) => {
    const models = [...project.models.values()].filter(({ view }) => view.stream === stream);
    // A model that is new to the project starts now, and does not work through all that came before it.
    return {
      stream,
      runSchedule: new RunSchedule(models, sourceOf, state.positions, closedMs(stream)),
      announced: BEFORE_ALL_MS,
      /** Since the last `publish`: how far windows were closed, and when by the wall clock. */
      closings: [] as { closedMs: number; atMs: number }[],
    };
  });
  let isNew = true;
  let hasPassedRuns = false;

  const reported = new Map<Model, number>();
  async function report(model: Model, throughMs: number, isCatchingUp = false): Promise<void> {
    if (throughMs <= (reported.get(model) ?? BEFORE_ALL_MS)) return;
    if (await reports.send(model, { throughMs, isCatchingUp })) reported.set(model, throughMs);
  }

  return {
    apply({ stream, partition, clock_ms: liveMs, accepted, at_ms }) {
      const clock_ms = liveMs ?? BEFORE_ALL_MS;
      if (partition >= topics.partitions) throw new Error(`there is no partition ${partition}`);
      state.closed[stream] ??= [];
      const before = state.closed[stream][partition] ?? { clock_ms, accepted };
      state.closed[stream][partition] = {
        clock_ms: Math.max(clock_ms, before.clock_ms),
        accepted: Math.max(accepted, before.accepted),
      };
      const entry = streams.find((each) => each.stream.name === stream);
      entry?.closings.push({ closedMs: closedMs(entry.stream), atMs: at_ms });
    },

    async publish() {
      for (const { stream } of streams) predictions.noteClosed(stream, closedMs(stream));
      for (const entry of streams) {
        const { stream, runSchedule } = entry;
        const closings = entry.closings.splice(0);
        const accepted = slowest(stream, 'accepted');
        if (accepted === BEFORE_ALL_MS) continue;
        for await (const due of runSchedule.due(closedMs(stream))) {
          const { dueMs } = due[0].runTime;
          hasPassedRuns = true;
          await runs.runTogether(due, closings.find((closing) => closing.closedMs >= dueMs)?.atMs ?? Date.now());
          for (const { model } of due) await report(model, dueMs, true);
        }
        // This publishes requested runs that a crash left unpublished.
        if (isNew) await runs.runTogether([], Date.now());
        isNew = false;
        for (const model of runSchedule.models) await report(model, state.positions[model.name].throughMs);
        // Input has not drained while predictions that it made due are outstanding. A later tick comes back to this.
        if (accepted === entry.announced || (await predictions.isBehind())) continue;
        const tick = {
          kind: 'tick',
          source: 'scores',
          stream: stream.name,
          clock_ms: slowest(stream, 'clock_ms') === BEFORE_ALL_MS ? null : slowest(stream, 'clock_ms'),
          accepted,
        } as const;
        await topics.broadcast(TOPICS.signals, encode(tick));
        entry.announced = accepted;
      }
    },

    // A run that found no release leaves no row. A replay would carry it out, with a version that was released since.
    mustSave: () => hasPassedRuns,

    async save() {
      hasPassedRuns = false;
      return { state: [packNumbers(state)] };
    },
  };
}
