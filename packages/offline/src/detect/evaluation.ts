import { type Baseline, type Episode, Episodes, type Verdict } from '@portent/detectors';
import type { AlertTimes, Failure } from '@portent/evaluation';
import { formatCount } from '@portent/text';
import type { Span } from '@portent/time';
import type { FailureLog } from '../evaluation/failure-log.ts';
import { FileEvaluation } from '../evaluation/file-evaluation.ts';
import { type Level, sensitivityLevels, ThresholdSweep } from '../evaluation/sweep.ts';
import type { ReportEvaluation } from '../report/evaluation.ts';

const BASELINE = { source: 'model', name: 'baseline', entity: null } as const;
const NO_CONTRIBUTORS: Verdict['contributors'] = [];

/** The alerts that one entity's scores give at each level of a sweep. */
export class SweptAlerts {
  readonly alerts: AlertTimes[][];
  data: Span | null = null;
  /** The time of the first score. */
  scoredFromMs = Number.POSITIVE_INFINITY;
  readonly #episodes: Episodes[];

  constructor(
    readonly levels: Level[],
    baseline: Baseline,
  ) {
    this.alerts = levels.map(() => []);
    this.#episodes = levels.map(() => new Episodes(baseline));
  }

  /** `verdict` is null for a row that has no score. */
  follow(timeMs: number, verdict: Verdict | null): void {
    this.data ??= [timeMs, timeMs];
    this.data[1] = timeMs;
    if (!verdict) return;
    this.scoredFromMs = Math.min(this.scoredFromMs, timeMs);
    // Only the episodes' times are needed, and without contributors no cause is worked out.
    const swept = { ...verdict, contributors: NO_CONTRIBUTORS };
    for (let at = 0; at < this.levels.length; at++) {
      swept.flag = verdict.score > this.levels[at].threshold;
      this.#record(at, this.#episodes[at].follow(timeMs, swept));
    }
  }

  end(): void {
    for (const [at, episodes] of this.#episodes.entries()) this.#record(at, episodes.end());
  }

  #record(at: number, episode: Episode | null): void {
    if (episode) this.alerts[at].push({ openedMs: episode.firstMs, closedMs: episode.resolvedMs });
  }
}

interface ScoredEntity {
  entity: { id: string };
  failures: readonly Failure[];
  findings: { startMs: number; endMs: number | null }[];
  swept?: SweptAlerts;
}

/** Compares the findings of `detect` with known failures. */
export class DetectEvaluation {
  readonly sweep: ThresholdSweep;
  readonly #evaluation: FileEvaluation;
  #whileLearning = 0;

  constructor(
    readonly log: FailureLog,
    sensitivity: number,
  ) {
    const levels = sensitivityLevels(sensitivity, '--sensitivity');
    this.sweep = new ThresholdSweep(BASELINE.name, 'on the command line', levels, log.horizonMs);
    this.#evaluation = new FileEvaluation(log, [BASELINE]);
  }

  add({ entity, failures, findings, swept }: ScoredEntity): void {
    if (!swept?.data) return;
    const { data, scoredFromMs } = swept;
    const alerts = findings.map(({ startMs, endMs }) => ({ ...BASELINE, openedMs: startMs, closedMs: endMs }));
    const history = { entity: null, entityId: entity.id, data, failures, alerts };
    this.#evaluation.add(history);
    this.sweep.add(history, swept.alerts);
    const learnedMs = Math.min(scoredFromMs, data[1] + this.log.horizonMs);
    this.#whileLearning += failures.filter(({ timeMs }) => timeMs > data[0] && timeMs <= learnedMs).length;
  }

  finish(folder: string): ReportEvaluation {
    const count = formatCount(this.#whileLearning, 'missed failure');
    const remark = `${count} came while the baseline was still learning. Set a shorter period with --learn.`;
    return this.#evaluation.finish(folder, [this.sweep], this.#whileLearning > 0 ? [remark] : []);
  }
}
