// What a soft sensor's model gets, and got, at the times of labels and of recent readings.
import { collectAll, groupBy } from '@portent/collections';
import type { SensorErrorQuery, StoredReading } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { isNull } from '@portent/expressions';
import { EntityStore, type StreamStore, TableStore } from '@portent/feature-store';
import { predictWindows, servedModels } from '@portent/prediction';
import { type Project, type Role, reachOfSensors } from '@portent/project';
import { windowOf } from '@portent/rules';
import type { Runtime } from '@portent/runtime';
import type { ReadingReader, Readings } from '../readings/reader.ts';
import { chartRange } from '../readings/series.ts';

const [ENTITIES_SEARCHED, RECENT_WINDOWS, WINDOWS_OF_AN_ENTITY] = [200, 200, 50];
const WINDOWS_AT_ONCE = 256;

export type Sensor = Role['sensors'][number];

export interface Trial {
  truth: number;
  /** The entity's label before this one. */
  previous?: number;
  /** The field's last value at or before the label, from whichever version was released then. */
  stored?: number;
  window?: Float64Array;
}

export class SensorTrials {
  constructor(
    readonly runtime: Runtime,
    readonly reader: ReadingReader,
    readonly store: StreamStore,
    readonly predicted: Sensor,
  ) {}

  /** A trial for each of the newest labels. */
  async atLabels(query: SensorErrorQuery, limit: number): Promise<{ labels: string; field: string; trials: Trial[] }> {
    const { project, database } = this.runtime;
    const { name, sensor } = this.predicted;
    const { table, field, column } = chooseTruth(project, this.predicted, query);
    const [fromMs, toMs] = [query.from, query.to].map((time) => time?.(table.timezone));
    const rows = await (await TableStore.open(database, table)).list({ fromMs, toMs, newestFirst: true, limit });
    const labels = rows.filter(({ values }) => !isNull(values[column])).reverse();

    const trials: Trial[] = [];
    for (const [entityId, ofEntity] of groupBy(labels, (label) => label.entityId)) {
      const readings = await this.reader.open(this.store, entityId);
      for (const [at, { timeMs, values }] of ofEntity.entries()) {
        const earliestMs = timeMs - (query.within ?? sensor.maxGapMs);
        const all = await this.#withLeadIn(readings, earliestMs, timeMs + 1);
        const stored = all.findLast((one) => one.values[name] !== null && Date.parse(one.time) >= earliestMs);
        trials.push({
          truth: Number(values[column]),
          previous: at > 0 ? Number(ofEntity[at - 1].values[column]) : undefined,
          stored: stored && Number(stored.values[name]),
          window: this.#newestWindows(all, earliestMs, 1)[0],
        });
      }
    }
    return { labels: table.name, field, trials };
  }

  /** The windows of some entities' newest readings. */
  async recentWindows(): Promise<Float64Array[]> {
    const { database } = this.runtime;
    const { stream, sensor } = this.predicted;
    const windows: Float64Array[] = [];
    for (const entity_id of await new EntityStore(database, stream.entity.name).sample(ENTITIES_SEARCHED, 0)) {
      if (windows.length >= RECENT_WINDOWS) break;
      const readings = await this.reader.open(this.store, entity_id);
      const over = WINDOWS_OF_AN_ENTITY * sensor.stepMs;
      const { fromMs, toMs } = await chartRange(database, this.store, readings, { entity_id, over });
      windows.push(
        ...this.#newestWindows(await this.#withLeadIn(readings, fromMs, toMs), fromMs, WINDOWS_OF_AN_ENTITY),
      );
    }
    return windows;
  }

  /** NaN where there is no window, or the version gives no number. */
  async predict(version: number, windows: (Float64Array | undefined)[]): Promise<number[]> {
    const { pool } = servedModels(this.runtime);
    const present = windows.filter((window) => window !== undefined);
    const values: number[] = [];
    for (let from = 0; from < present.length; from += WINDOWS_AT_ONCE) {
      const outcomes = await predictWindows(
        pool,
        version,
        this.predicted.sensor,
        present.slice(from, from + WINDOWS_AT_ONCE),
      );
      values.push(...outcomes.map((outcome) => (typeof outcome === 'number' ? outcome : Number.NaN)));
    }
    let next = 0;
    return windows.map((window) => (window ? values[next++] : Number.NaN));
  }

  async #withLeadIn(readings: Readings, fromMs: number, toMs: number): Promise<StoredReading[]> {
    return (await collectAll(readings(fromMs - reachOfSensors(this.predicted.stream), toMs))).flat();
  }

  #newestWindows(readings: StoredReading[], earliestMs: number, count: number): Float64Array[] {
    const { name, stream, sensor } = this.predicted;
    const inputs = sensor.metrics.map(({ field }) => stream.fields[field].name);
    // A reading that has a stored value is known to have met the sensor's `where`.
    const needed = sensor.where ? [name] : inputs;
    const timesMs = readings.map(({ time }) => Date.parse(time));
    const wanted = [...readings.keys()].filter(
      (at) => timesMs[at] >= earliestMs && needed.some((field) => readings[at].values[field] !== null),
    );
    return wanted.slice(-count).flatMap((last) => {
      const trackOf = (metric: number) =>
        readings
          .slice(0, last + 1)
          .flatMap(({ values: { [inputs[metric]]: value } }, at) =>
            value === null ? [] : [timesMs[at], Number(value)],
          );
      const window = windowOf(sensor, trackOf, timesMs[last]);
      return window ? [window] : [];
    });
  }
}

function chooseTruth(project: Project, { name, stream }: Sensor, query: SensorErrorQuery) {
  const all = [...project.labels.values()]
    .filter(({ entity }) => entity === stream.entity)
    .flatMap((table) =>
      table.features.flatMap(({ name, type }, column) => (type === 'number' ? [{ table, field: name, column }] : [])),
    );
  const asked = all.filter(
    ({ table, field }) => (query.labels ?? table.name) === table.name && (query.field ?? field) === field,
  );
  const chosen = asked.length > 1 ? asked.filter(({ field }) => field === name) : asked;
  if (chosen.length === 1) return chosen[0];
  const choices = all.map(({ table, field }) => `${field} of ${table.name}`).join(', ');
  throw new PortentError(
    'invalid',
    all.length > 0
      ? `Say with "labels" and "field" which has the true values of ${name}: ${choices}.`
      : `The project has no labels with a number for each ${stream.entity.name}. Add them under "labels", and upload the true values.`,
  );
}
