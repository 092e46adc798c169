import type { Run } from '@portent/contracts';
import type { Database } from '@portent/database';
import { RowReader } from '@portent/feature-store';
import { lastDue, nextDueInStream } from '@portent/prediction';
import type { Project, Schedule, Stream } from '@portent/project';
import { readStreams } from '@portent/runtime';
import { AFTER_ALL_MS, BEFORE_ALL_MS } from '@portent/time';
import type { Series } from '../predictions/series.ts';
import { insertSummary } from '../predictions/summaries.ts';

interface Needs {
  project: Project;
  database: Database;
  /** Gives undefined while the model has no release. */
  runScheduled(series: Series, dueMs: number, readyAtMs: number): Promise<Run | undefined>;
  allSeries: Series[];
}

interface Clock {
  name: 'wall' | 'streams';
  /** Runs that are due by this time can start. */
  reachedMs: number;
}

/**
 * All schedules of predictions follow one clock, so that models are due together whatever they read. That clock is the
 * watermark of the slowest stream with a view, or the wall clock while no such stream has had a live reading. Any
 * replica may run them: a run's id and lock make it happen once.
 */
export class PredictionSchedule {
  readonly #scheduled: { series: Series; schedule: Schedule }[];
  readonly #streams: Set<Stream>;
  readonly #closedMs = new Map<Stream, number>();
  readonly #readers: RowReader[] = [];

  private constructor(readonly needs: Needs) {
    this.#scheduled = needs.allSeries.flatMap((series) =>
      series.model.schedule ? [{ series, schedule: series.model.schedule }] : [],
    );
    this.#streams = new Set([...needs.project.views.values()].map(({ stream }) => stream));
  }

  /** A schedule that is new or has changed starts now. */
  static async open(needs: Needs): Promise<PredictionSchedule> {
    const { project, database } = needs;
    const opened = new PredictionSchedule(needs);
    const names = opened.#scheduled.map(({ series }) => series.model.name);
    const texts = opened.#scheduled.map(({ schedule }) => schedule.text);
    await database.query(
      'DELETE FROM batch_scoring.prediction_marks WHERE (model_id, schedule) NOT IN (SELECT * FROM unnest($1::text[], $2::text[]))',
      [names, texts],
    );
    if (names.length === 0) return opened;
    const starts = { wall: Date.now(), streams: (await opened.#streamsClock()) ?? BEFORE_ALL_MS };
    for (const [clock, startMs] of Object.entries(starts))
      await database.query(
        'INSERT INTO batch_scoring.prediction_marks SELECT *, $3, $4 FROM unnest($1::text[], $2::text[]) ON CONFLICT DO NOTHING',
        [names, texts, clock, startMs],
      );
    for (const view of project.views.values()) opened.#readers.push(await RowReader.open(database, view));
    return opened;
  }

  get isEmpty(): boolean {
    return this.#scheduled.length === 0;
  }

  /**
   * Called by the owner of the windows topic when every partition has stored the stream's windows that end by
   * `closedMs`.
   */
  noteClosed(stream: Stream, closedMs: number): void {
    this.#closedMs.set(stream, closedMs);
  }

  async nowMs(): Promise<number> {
    return (await this.#streamsClock()) ?? Date.now();
  }

  /** Whether readings have made a run due that has not ended. */
  async isBehind(): Promise<boolean> {
    if (this.isEmpty) return false;
    const clock = await this.#clock();
    return clock.name === 'streams' && (await this.#nextDue(clock)) !== undefined;
  }

  /** Carries out the runs that are due, with one summary for each due time. */
  async advance(): Promise<void> {
    const { project, database, runScheduled } = this.needs;
    const [clock, readyAtMs] = [await this.#clock(), Date.now()];
    for (let due = await this.#nextDue(clock); due; due = await this.#nextDue(clock)) {
      const { dueMs, together } = due;
      const runs: Run[] = [];
      for (const series of together) {
        const run = await runScheduled(series, dueMs, clock.name === 'wall' ? dueMs : readyAtMs);
        if (run) runs.push(run);
      }
      await database.transaction(async (sql) => {
        if (runs.length > 0) await insertSummary(sql, project, runs);
        await sql.query(
          'UPDATE batch_scoring.prediction_marks SET through_ms = $3 WHERE model_id = ANY($1) AND clock = $2 AND through_ms < $3',
          [together.map(({ model }) => model.name), clock.name, dueMs],
        );
      });
    }
  }

  async #nextDue({ name, reachedMs }: Clock): Promise<{ dueMs: number; together: Series[] } | undefined> {
    const marks = await this.needs.database.query<{ model_id: string; through_ms: number }>(
      'SELECT model_id, through_ms FROM batch_scoring.prediction_marks WHERE clock = $1',
      [name],
    );
    const dueTimes: number[] = [];
    for (const { series, schedule } of this.#scheduled) {
      let throughMs = marks.find(({ model_id }) => model_id === series.model.name)?.through_ms ?? AFTER_ALL_MS;
      // A stream's runs begin with its first live window.
      if (throughMs === BEFORE_ALL_MS) throughMs = (await this.#nextWindowEnd(throughMs)) - 1;
      if (throughMs >= reachedMs || schedule.next(throughMs) > reachedMs) dueTimes.push(AFTER_ALL_MS);
      // One run makes up for all runs that were missed while Portent was down.
      else if (name === 'wall') dueTimes.push(lastDue(schedule, throughMs, reachedMs));
      else
        dueTimes.push(nextDueInStream(schedule, throughMs, Math.min(reachedMs, await this.#nextWindowEnd(throughMs))));
    }
    const dueMs = Math.min(...dueTimes);
    const together = this.#scheduled.filter((_, at) => dueTimes[at] === dueMs).map(({ series }) => series);
    return dueMs <= reachedMs ? { dueMs, together } : undefined;
  }

  async #nextWindowEnd(afterMs: number): Promise<number> {
    const ends = await Promise.all(this.#readers.map((reader) => reader.nextWindowEnd(afterMs)));
    return Math.min(...ends.map((endMs) => endMs ?? AFTER_ALL_MS));
  }

  async #clock(): Promise<Clock> {
    const live = [...(await this.#liveClocks()).keys()];
    if (live.length === 0) return { name: 'wall', reachedMs: Date.now() };
    return {
      name: 'streams',
      reachedMs: Math.min(...live.map((stream) => this.#closedMs.get(stream) ?? BEFORE_ALL_MS)),
    };
  }

  async #streamsClock(): Promise<number | undefined> {
    const clocks = [...(await this.#liveClocks()).values()];
    return clocks.length > 0 ? Math.min(...clocks) : undefined;
  }

  async #liveClocks(): Promise<Map<Stream, number>> {
    const progress = await readStreams(this.needs.database);
    return new Map(
      [...this.#streams].flatMap((stream) => {
        const watermarkMs = progress.get(stream.name)?.clock_ms;
        return typeof watermarkMs === 'number' ? [[stream, watermarkMs] as const] : [];
      }),
    );
  }
}
