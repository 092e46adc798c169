import { Baseline, defaultLearning, type Episode, Episodes, isShort, type LearningPeriod } from '@portent/detectors';
import type { Failure } from '@portent/evaluation';
import type { CsvWriter } from '@portent/files';
import type { Span } from '@portent/time';
import { BandCollector } from '../report/bands.ts';
import { SeriesCollector } from '../report/collector.ts';
import type { Finding, ReportEntity } from '../report/page.ts';
import type { Columns, EntityColumns } from './columns.ts';
import { type DetectEvaluation, SweptAlerts } from './evaluation.ts';
import { type RecordedAlert, toAlert, toFinding } from './findings.ts';
import type { Entity } from './recording.ts';
import { ScoreLines } from './score-lines.ts';

/** The charts' bands are drawn from about this many rows. They need more where context or modes move them. */
const BAND_ROWS = 100;
const BAND_ROWS_WITH_CONTEXT = 2000;

export interface DetectorSettings {
  learn?: LearningPeriod;
  sensitivity: number;
  columns: Columns;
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
  /** Rows at which the machine was off. */
  offRows = 0;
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
  private readonly bands: BandCollector;
  private readonly columns: EntityColumns;
  /** The values of the last row that the detector sees. */
  private readonly watched: Float64Array;
  /** Each known failure, with its horizon. */
  private readonly nearFailures: Span[];
  private readonly rowsPerBand: number;
  private learnedUntilMs = 0;

  constructor(
    readonly entity: Entity,
    { learn, sensitivity, columns }: DetectorSettings,
    private readonly outputs: Outputs,
    evaluation?: DetectEvaluation,
  ) {
    this.failures = evaluation?.log.of(entity.id) ?? [];
    const { log } = evaluation ?? {};
    this.nearFailures = log?.spansOf(entity.id).map(([fromMs, toMs]) => [fromMs - log.horizonMs, toMs]) ?? [];
    this.columns = columns.of(entity.sensors);
    const { sensors, context, directions, hasRestarts } = this.columns;
    this.watched = new Float64Array(sensors.length);
    this.baseline = new Baseline(sensors.length, {
      learn: learn ?? defaultLearning(entity),
      sensitivity,
      context,
      directions,
      hasRestarts,
    });
    this.isLearningShortened = !learn && isShort(entity);
    this.lines = new ScoreLines(entity.id);
    this.episodes = new Episodes(this.baseline);
    this.swept = evaluation && new SweptAlerts(evaluation.sweep.levels, this.baseline);
    this.readings = new SeriesCollector(sensors);
    this.rowsPerBand = Math.ceil(entity.rows / (context || columns.hasModes ? BAND_ROWS_WITH_CONTEXT : BAND_ROWS));
    this.bands = new BandCollector(sensors.length);
  }

  get hasMissedPeriod(): boolean {
    return this.baseline.hasMissedPeriod;
  }

  row(timeMs: number, values: Float64Array): void {
    const { baseline, watched, columns } = this;
    const { id } = this.entity;
    const { sensors, places } = columns;
    for (let at = 0; at < places.length; at++) watched[at] = values[places[at]];
    const mode = columns.modeOf(values);
    const isOff = columns.isOff(values);
    const isNearFailure =
      baseline.isLearning && this.nearFailures.some(([fromMs, toMs]) => timeMs >= fromMs && timeMs <= toMs);
    const verdict = isOff ? null : baseline.observe(timeMs, watched, { mode, isNearFailure });
    this.rows++;
    if (isOff) this.offRows++;
    this.readings.add(id, timeMs, watched);
    this.swept?.follow(timeMs, verdict);
    if (!verdict) {
      if (this.scoredRows === 0) this.learnedUntilMs = timeMs;
      this.outputs.scores.writeLine(this.lines.learning(timeMs));
      return;
    }
    if (this.scoredRows++ % this.rowsPerBand === 0)
      this.bands.add(
        id,
        timeMs,
        sensors.map((_, channel) => baseline.expected(channel)),
      );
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
      series: this.bands.behind(id, this.readings.series(id)),
      scores: this.scores.series(id).map((series) => ({ ...series, threshold: this.baseline.threshold })),
      findings: this.findings,
      learnedUntilMs: this.learnedUntilMs,
    };
  }

  private record(episode: Episode | null): void {
    if (!episode) return;
    const finding = toFinding(episode, this.columns.sensors);
    this.findings.push(finding);
    this.outputs.alert(toAlert(episode, finding, this.entity));
  }
}
