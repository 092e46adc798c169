import { groupBy } from '@portent/collections';
import { messageOf, PortentError } from '@portent/errors';
import { ModelFailure } from '@portent/inference';
import {
  type FeatureFinder,
  failedResult,
  measuresOf,
  type Result,
  type RowPredictor,
  type Rows,
} from '@portent/prediction';
import type { Stream } from '@portent/project';
import type { Choice } from '../experiments/running.ts';
import type { Serving } from '../models/serving.ts';
import type { ClosedWindows } from './closed-windows.ts';

const ROWS_FOR_THE_CANARY = 16;
const MAX_FRAME_VALUES = 25_000;

export type LiveResult = Result & Pick<Choice, 'trial'>;

/** Predicts for a stream's events with the release, or an experiment's arms. It never degrades: an outage makes it fail. */
export class LivePredictions {
  constructor(
    readonly serving: Serving,
    readonly predictor: RowPredictor,
    readonly features: FeatureFinder,
    readonly windows: ClosedWindows,
  ) {}

  /** Returns no results while the model has no release. `watermarkMs` is the stream's watermark after these events. */
  async predict(name: string, stream: Stream, rows: Rows, watermarkMs: number): Promise<LiveResult[]> {
    const { catalogue, experiments, meter, recent } = this.serving;
    const { released_version: released } = await catalogue.model(name);
    if (released === null) return [];
    const finder: FeatureFinder = {
      find: async (question) => {
        const { from, entityIds, timesMs, gapMs } = question;
        const latestMs = timesMs.reduce((latest, timeMs) => Math.max(latest, timeMs)) - gapMs;
        if ('stream' in from)
          await this.windows.waitFor(from, entityIds, latestMs, from.stream === stream ? watermarkMs : undefined);
        return this.features.find(question);
      },
      means: (question) => this.features.means(question),
      attributes: (kind) => this.features.attributes(kind),
    };

    const choices = rows.read(stream.key, 'string', 'UTC').map((id) => experiments.choose(name, released, String(id)));
    const results = new Array<LiveResult>(rows.count);
    for (const [version, places] of groupBy([...choices.keys()], (row) => choices[row].version)) {
      const stored = await catalogue.version(name, version);
      const predicted = await meter
        .measure(
          { model_id: name, version, via: 'stream' },
          () => this.predictor.predict(stored, rows.select(places), finder),
          ({ results }) => measuresOf(results.map(({ outcome }) => outcome)),
        )
        .catch((error) => (wouldFailAgain(error) ? { error: messageOf(error) } : Promise.reject(error)));
      for (const [at, row] of places.entries()) {
        results[row] = 'error' in predicted ? failedResult(version, predicted.error) : predicted.results[at];
        results[row].trial = choices[row].trial;
      }
    }

    const answered = [...results.keys()].filter((row) => typeof results[row].outcome === 'number');
    const sample = rows.select(answered.slice(0, ROWS_FOR_THE_CANARY));
    // They keep their whole frame in memory.
    if (sample.count > 0)
      recent.add(name, Math.min(MAX_FRAME_VALUES, rows.count * rows.columns.size), async (candidate) =>
        this.predictor.mustPredict(await catalogue.version(name, candidate), sample, this.features),
      );
    return results;
  }
}

function wouldFailAgain(error: unknown): boolean {
  return (
    error instanceof ModelFailure || (error instanceof PortentError && ['invalid', 'conflict'].includes(error.kind))
  );
}
