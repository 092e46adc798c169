import { randomUUID } from 'node:crypto';
import { groupBy } from '@portent/collections';
import { STATUS_OF_ERROR, type Usage } from '@portent/contracts';
import { GroupCommit, type Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Outcome } from '@portent/inference';
import type { Runtime } from '@portent/runtime';
import { DAY_MS, floorTo, HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import { addLatency, emptyUsageCounts, summarise, type UsageCounts } from './usage-counts.ts';

const KEEP_MS = 7 * DAY_MS;
/** While the database is down. */
const HOLD_MS = HOUR_MS;

type Served = Pick<Usage, 'model_id' | 'version' | 'via'>;

export interface Measures {
  rows: number;
  degraded?: boolean;
  /** The model failed on a row, and the others were answered. */
  hasErrors?: boolean;
}

export function measuresOf(outcomes: Outcome[]): Measures {
  return { rows: outcomes.length, hasErrors: outcomes.some((outcome) => typeof outcome !== 'number') };
}

export function unscoredCounter({ counter }: Runtime): (labels: { model: string }, readings: number) => void {
  return counter('unscored_readings', 'Readings for which a model had no version that runs', ['model']);
}

/** Counts and times what each version serves, for Prometheus and for the API. */
export class Meter {
  readonly #replica = randomUUID();
  readonly #minutes = new Map<string, Served & { minute_ms: number; tally: UsageCounts; saved: number }>();
  readonly #saves = new GroupCommit<null>(() => this.#save());
  readonly #countRequests;
  readonly #countRows;
  readonly #observe;

  constructor(
    readonly sql: Sql,
    { counter, timer }: Pick<Runtime, 'counter' | 'timer'>,
  ) {
    const labels: ('model' | 'version' | 'via')[] = ['model', 'version', 'via'];
    this.#countRequests = counter('model_requests', 'Requests to a version of a model', [...labels, 'outcome']);
    this.#countRows = counter('model_rows', 'Rows that a version of a model answered', labels);
    this.#observe = timer('model_request', 'Time that a version of a model took to answer', labels);
  }

  async measure<Result>(
    served: Served,
    work: () => Promise<Result>,
    measuresOf: (result: Result) => Measures,
  ): Promise<Result> {
    const startMs = performance.now();
    let tally: UsageCounts | undefined;
    const labels = { model: served.model_id, version: String(served.version), via: served.via };
    let outcome = 'error';
    try {
      const result = await work();
      const { rows, degraded = false, hasErrors = false } = measuresOf(result);
      const elapsedMs = performance.now() - startMs;
      tally = this.#tallyOf(served);
      tally.rows += rows;
      tally.degraded += Number(degraded);
      addLatency(tally, elapsedMs);
      this.#countRows(labels, rows);
      this.#observe(labels, elapsedMs / SECOND_MS);
      if (!hasErrors) outcome = degraded ? 'degraded' : 'ok';
      return result;
    } catch (error) {
      if (error instanceof PortentError && STATUS_OF_ERROR[error.kind] < 500) outcome = 'refused';
      throw error;
    } finally {
      tally ??= this.#tallyOf(served);
      tally.requests++;
      tally.refused += Number(outcome === 'refused');
      tally.errors += Number(outcome === 'error');
      this.#countRequests({ model: labels.model, version: labels.version, via: labels.via, outcome });
    }
  }

  save(): Promise<void> {
    return this.#saves.add([null]);
  }

  /** Reads the usage that all replicas have saved, newest version first. */
  async read(model: string, overMs: number): Promise<Usage[]> {
    const rows = await this.sql.query<Served & { tally: UsageCounts }>(
      'SELECT version, via, tally FROM serving.usage WHERE model_id = $1 AND minute_ms >= $2 ORDER BY version DESC, via',
      [model, floorTo(Date.now() - overMs, MINUTE_MS)],
    );
    return [...groupBy(rows, ({ version, via }) => `${version} ${via}`).values()].map((same) => ({
      model_id: model,
      version: same[0].version,
      via: same[0].via,
      ...summarise(same.map(({ tally }) => tally)),
    }));
  }

  async expire(): Promise<void> {
    await this.sql.query('DELETE FROM serving.usage WHERE minute_ms < $1', [Date.now() - KEEP_MS]);
  }

  #tallyOf(served: Served): UsageCounts {
    const minute_ms = floorTo(Date.now(), MINUTE_MS);
    const key = `${minute_ms} ${served.model_id} ${served.version} ${served.via}`;
    const minute = this.#minutes.get(key) ?? { ...served, minute_ms, tally: emptyUsageCounts(), saved: 0 };
    this.#minutes.set(key, minute);
    return minute.tally;
  }

  async #save(): Promise<void> {
    for (const [key, { minute_ms, tally, saved }] of this.#minutes)
      if (Date.now() - minute_ms > (saved === tally.requests ? 2 * MINUTE_MS : HOLD_MS)) this.#minutes.delete(key);
    const changed = [...this.#minutes.values()].filter(({ tally, saved }) => tally.requests > saved);
    if (changed.length === 0) return;
    const counts = changed.map(({ tally }) => tally.requests);
    await this.sql.query(
      `INSERT INTO serving.usage SELECT * FROM jsonb_populate_recordset(NULL::serving.usage, $1)
       ON CONFLICT (model_id, minute_ms, version, via, replica) DO UPDATE SET tally = excluded.tally`,
      [JSON.stringify(changed.map((minute) => ({ ...minute, replica: this.#replica })))],
    );
    for (const [at, minute] of changed.entries()) minute.saved = counts[at];
  }
}
