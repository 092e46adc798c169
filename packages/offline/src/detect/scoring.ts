import {
  Baseline,
  defaultLearning,
  type Episode,
  Episodes,
  isShort,
  type LearningPeriod,
  thresholdOf,
} from '@portent/detectors';
import type { Failure } from '@portent/evaluation';
import type { CsvWriter } from '@portent/files';
import { SeriesCollector } from '../report/collector.ts';
import type { Finding, ReportEntity } from '../report/page.ts';
import { type DetectEvaluation, SweptAlerts } from './evaluation.ts';
import { type RecordedAlert, toAlert, toFinding } from './findings.ts';
import type { Entity } from './recording.ts';
import { ScoreLines } from './score-lines.ts';

export interface DetectorSettings {
  learn?: LearningPeriod;
  sensitivity: number;
}

/** Where an entity's results go as they appear. */
export interface Outputs {
  scores: CsvWriter;
  alert(alert: RecordedAlert): void;
}

/** Scores one entity's rows, writes its scores and alerts, and keeps what the report needs. */
export class EntityScoring {
  rows = 0;
  scoredRows = 0;
  flaggedRows = 0;
  readonly findings: Finding[] = [];
  readonly isLearningShortened: boolean;
  /** Its known failures, oldest first. */
  readonly failures: readonly Failure[];
  readonly swept: SweptAlerts | undefined;

  private readonly baseline: Baseline;
  private readonly episodes: Episodes;
  private readonly readings: SeriesCollector;
  private readonly scores = new SeriesCollector([{ name: 'Anomaly score' }]);
  private readonly lines: ScoreLines;
  private learnedUntilMs = 0;

  constructor(
    readonly entity: Entity,
    { learn, sensitivity }: DetectorSettings,
    private readonly outputs: Outputs,
    evaluation?: DetectEvaluation,
  ) {
    this.failures = evaluation?.log.of(entity.id) ?? [];
    this.baseline = new Baseline(entity.sensors.length, { learn: learn ?? defaultLearning(entity) });
    this.baseline.sensitivity = sensitivity;
    this.isLearningShortened = !learn && isShort(entity);
    this.lines = new ScoreLines(entity.id);
    this.episodes = new Episodes(this.baseline);
    this.swept = evaluation && new SweptAlerts(evaluation.sweep.levels, this.baseline);
    this.readings = new SeriesCollector(entity.sensors);
  }

  row(timeMs: number, values: Float64Array): void {
    const { id, sensors } = this.entity;
    const verdict = this.baseline.observe(timeMs, values);
    this.rows++;
    this.readings.add(id, timeMs, values);
    this.swept?.follow(timeMs, verdict);
    if (!verdict) {
      this.learnedUntilMs = timeMs;
      this.outputs.scores.writeLine(this.lines.learning(timeMs));
      return;
    }
    this.scoredRows++;
    if (verdict.flag) this.flaggedRows++;
    this.scores.add(id, timeMs, [verdict.score]);
    const contributors = verdict.flag ? verdict.contributors.map(({ channel }) => sensors[channel].name) : null;
    this.outputs.scores.writeLine(this.lines.scored(timeMs, verdict.score, contributors));
    this.record(this.episodes.follow(timeMs, verdict));
  }

  end(): void {
    this.record(this.episodes.end());
    this.swept?.end();
  }

  forReport(): ReportEntity {
    const { id } = this.entity;
    return {
      id,
      series: this.readings.series(id),
      scores: this.scores
        .series(id)
        .map((series) => ({ ...series, threshold: thresholdOf(this.baseline.sensitivity) })),
      findings: this.findings,
      learnedUntilMs: this.learnedUntilMs,
    };
  }

  private record(episode: Episode | null): void {
    if (!episode) return;
    const finding = toFinding(episode, this.entity);
    this.findings.push(finding);
    this.outputs.alert(toAlert(episode, finding, this.entity));
  }
}
