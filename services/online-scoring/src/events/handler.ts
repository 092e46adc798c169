import { type Detection, Signal, type Tick, TOPICS } from '@portent/contracts';
import type { EntityDirectory, HorizonWatch } from '@portent/feature-store';
import type { Frame, ReadingsMessage } from '@portent/frames';
import { SavedParts } from '@portent/packing';
import { EventScorer, insertTrials, numberOf, predictionIdOf, present } from '@portent/prediction';
import {
  type Counts,
  detectionSignals,
  jsonCodec,
  newRowsOf,
  type PartitionHandler,
  type Runtime,
} from '@portent/runtime';
import { isoTime } from '@portent/time';
import type { LivePredictions, LiveResult } from './live-predictions.ts';
import type { PredictionStore } from './store.ts';

/** Bounds the memory of a backlog's predictions. */
const EVENTS_IN_ONE_ROUND = 4000;

interface Needs extends Pick<Runtime, 'project' | 'database' | 'topics'> {
  directory: EntityDirectory;
  horizons: HorizonWatch;
  live: LivePredictions;
  stores: ReadonlyMap<string, PredictionStore>;
  countUnscored(labels: { model: string }, events: number): void;
}

const { encode } = jsonCodec(Signal);

/** Predictions are stored and published before the offset moves on, under ids that a repeat shares. */
export function scorePartition(
  { project, database, topics, directory, horizons, live, stores, countUnscored }: Needs,
  partition: number,
  saved: Buffer | undefined,
  counts: Counts,
): PartitionHandler<ReadingsMessage | undefined> {
  const states = new SavedParts(saved);
  const scorers = [...project.onlineModels.values()].flatMap(({ name, events }) => {
    if (!events) return [];
    const attributesOf = (entityId: string) => directory.attributesOf(events.stream.entity, entityId);
    return [new EventScorer(project, name, events, attributesOf, states.take(name), { isLive: true })];
  });
  const needsAttributes =
    [...project.rules.values()].some(({ model, isOfRuns }) => model && !isOfRuns) ||
    [...project.onlineModels.values()].some(({ events }) =>
      events?.where?.inputs.some(({ kind }) => kind === 'attribute'),
    );
  const frames: Frame[] = [];
  const ticks: Tick[] = [];
  const followers = scorers.map(() => horizons.follower());
  let hasChanged = false;

  async function score(scorer: EventScorer, some: Frame[]): Promise<Detection[][]> {
    const { name, stream } = scorer;
    const watermarkMs = Math.max(...some.map(({ watermarks }) => watermarks[watermarks.length - 1]));
    let results: LiveResult[] = [];
    const { scored, detections } = await scorer.score(some, async (rows) => {
      results = await live.predict(name, stream, rows, watermarkMs);
      if (results.length === 0) countUnscored({ model: name }, rows.count);
      return results;
    });
    const trials = scored.flatMap((one, at) => {
      const { trial } = results[at];
      return trial ? [{ ...trial, prediction_id: predictionIdOf(name, one), prediction: numberOf(one.outcome) }] : [];
    });
    // Whoever reads a prediction may report its outcome at once.
    await insertTrials(database, trials);
    const nowMs = Date.now();
    const now = isoTime(nowMs);
    const published = topics.hasOutsideReaders ? scored.map((one) => present(name, stream.entity.name, one, now)) : [];
    await Promise.all([stores.get(name)?.insert(scored, nowMs), topics.publishByEntity(TOPICS.predictions, published)]);
    return detections;
  }

  async function scoreRound(round: Frame[]): Promise<Signal[]> {
    const found = new Map<Frame, Detection[]>(round.map((frame) => [frame, []]));
    for (const scorer of scorers) {
      const own = round.filter(({ stream }) => stream === scorer.stream.name);
      if (own.length === 0) continue;
      for (const [at, detections] of (await score(scorer, own)).entries()) found.get(own[at])?.push(...detections);
    }
    return [...found].flatMap(([{ sequence }, detections]) => {
      const signals = detectionSignals('predictions', sequence, detections, counts.next_signal);
      for (const signal of signals) counts.next_signal = signal.sequence + 1;
      return signals;
    });
  }

  return {
    apply(message) {
      if (!message || !scorers.some(({ stream }) => stream.name === message.stream)) return;
      if (message.kind === 'tick') ticks.push(message);
      const frame = message.kind === 'frame' && !message.history && newRowsOf(counts, message);
      if (frame) frames.push(frame);
    },

    async publish() {
      const signals: Signal[] = [];
      if (needsAttributes && frames.length > 0) await directory.refresh();
      while (frames.length > 0) {
        hasChanged = true;
        let [count, events] = [0, 0];
        while (count < frames.length && events < EVENTS_IN_ONE_ROUND) events += frames[count++].times.length;
        signals.push(...(await scoreRound(frames.splice(0, count))));
      }
      for (const tick of ticks.splice(0)) {
        const updates = scorers.flatMap((scorer) => (scorer.stream.name === tick.stream ? scorer.takeUpdates() : []));
        signals.push({ ...tick, source: 'predictions', updates });
      }
      const messages = signals.map((signal) => ({ partition, value: encode(signal) }));
      await topics.publish(TOPICS.signals, messages);
    },

    async save() {
      for (const [at, scorer] of scorers.entries())
        if (followers[at](scorer.stream.name, (horizonMs) => scorer.forgetBefore(horizonMs))) hasChanged = true;
      if (!hasChanged) return {};
      hasChanged = false;
      return { state: states.pack(scorers.map((scorer) => [scorer.name, scorer.save()])) };
    },
  };
}
