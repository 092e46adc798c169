import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { quote } from '@portent/errors';
import { type EntityHistory, Evaluator, type Source } from '@portent/evaluation';
import type { ReportEvaluation } from '../report/evaluation.ts';
import { type Timeline, timelineOf } from '../report/timeline.ts';
import type { FailureLog } from './failure-log.ts';
import type { ThresholdSweep } from './sweep.ts';

export const EVALUATION_FILE = 'evaluation.json';
const MAX_TIMELINES = 200;

/** Evaluates the entities of a run over files, and keeps the timelines that the report draws. */
export class FileEvaluation {
  readonly #evaluator: Evaluator;
  readonly #unknownIds: Set<string>;
  readonly #timelines: Timeline[] = [];
  #exampleId: string | undefined;

  constructor(
    readonly log: FailureLog,
    sources: Source[],
  ) {
    this.#evaluator = new Evaluator(sources, { horizonMs: log.horizonMs });
    this.#unknownIds = new Set(log.ids());
  }

  add(history: EntityHistory): void {
    this.#unknownIds.delete(history.entityId);
    this.#exampleId ??= history.entityId;
    const timeline = timelineOf(history.entityId, this.#evaluator.add(history), this.log.horizonMs);
    if (timeline && this.#timelines.push(timeline) >= 2 * MAX_TIMELINES) this.#keepWorst();
  }

  /** Writes `evaluation.json`. */
  finish(folder: string, sweeps: ThresholdSweep[], remarks: string[] = []): ReportEvaluation {
    const { notes, ...figures } = this.#evaluator.finish([...this.#unknownIds]);
    if (this.#unknownIds.size > 0 && this.#unknownIds.size === this.log.ids().length)
      notes.push(`No id in ${this.log.path} matches the readings, which have ids such as ${quote(this.#exampleId)}.`);
    const evaluation = { ...figures, sweeps: sweeps.map((sweep) => sweep.result()), notes: [...notes, ...remarks] };
    writeFileSync(join(folder, EVALUATION_FILE), `${JSON.stringify(evaluation, null, 2)}\n`);
    this.#keepWorst();
    return { evaluation, timelines: this.#timelines, fileNotes: this.log.notes };
  }

  #keepWorst(): void {
    this.#timelines.sort((a, b) => b.missed - a.missed || b.caught - a.caught || b.falseAlerts - a.falseAlerts);
    this.#timelines.splice(MAX_TIMELINES);
  }
}
