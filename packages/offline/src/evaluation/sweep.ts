import type { Sweep } from '@portent/contracts';
import { thresholdOf } from '@portent/detectors';
import { type AlertTimes, type EntityHistory, matchAlerts, Scorecard } from '@portent/evaluation';

const SENSITIVITIES = [0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1, 1.4, 2, 3];
const THRESHOLDS = [0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6, 0.55, 0.5, 0.45, 0.4, 0.3];

/** A value of a model's setting, and the score above which it flags. */
export type Level = Pick<Sweep['points'][number], 'setting' | 'threshold' | 'current'>;

/** `prefix` is what comes before the number, such as `--sensitivity`. */
export function sensitivityLevels(current: number, prefix: string): Level[] {
  return levelsOf(SENSITIVITIES, current, prefix, thresholdOf);
}

export function thresholdLevels(current: number, prefix: string): Level[] {
  return levelsOf(THRESHOLDS, current, prefix, (value) => value);
}

function levelsOf(values: number[], current: number, prefix: string, toThreshold: (value: number) => number): Level[] {
  return [...new Set([...values, current])]
    .map((value) => ({ setting: `${prefix} ${value}`, threshold: toThreshold(value), current: value === current }))
    .sort((a, b) => b.threshold - a.threshold);
}

/** One model's figures at each of several thresholds, added up one entity at a time. */
export class ThresholdSweep {
  readonly #scorecards: Scorecard[];

  constructor(
    readonly model: string,
    readonly where: string,
    readonly levels: Level[],
    readonly horizonMs: number,
  ) {
    this.#scorecards = levels.map(() => new Scorecard());
  }

  /** `alerts` has, for each level, the alerts that the entity would have had. */
  add({ data, failures }: EntityHistory, alerts: AlertTimes[][]): void {
    for (const [at, scorecard] of this.#scorecards.entries())
      scorecard.add(matchAlerts(data, failures, alerts[at], { horizonMs: this.horizonMs }));
  }

  result(): Sweep {
    const points = this.levels.map((level, at) => ({ ...level, ...this.#scorecards[at].figures() }));
    return { model: this.model, where: this.where, points };
  }
}
