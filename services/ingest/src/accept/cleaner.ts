import { ReadingFlag, toEntityId } from '@portent/contracts';
import { isNull, type Value } from '@portent/expressions';
import {
  type Frame,
  FrameBuilder,
  IdentityHash,
  layoutOf,
  partitionOf,
  type Span,
  shortestPauseMs,
} from '@portent/frames';
import type { Stream } from '@portent/project';
import { AFTER_ALL_MS, BEFORE_ALL_MS, parseInstant } from '@portent/time';
import { hashedColumns } from './identity.ts';
import { describe, EXPECTED, entityIdMistake, isRecord, readValue, timeMistake } from './values.ts';

const LISTED_COLUMNS = 5;

export type CleanerStream = Pick<
  Stream,
  'name' | 'key' | 'time' | 'id' | 'timezone' | 'maxAheadMs' | 'maxBehindMs' | 'noDataMs' | 'measured' | 'fields'
>;

/** Checks readings as they were sent, once, and collects them in frames by partition. */
export class Cleaner {
  /** The stream's clock as these readings alone would set it. */
  clockMs = BEFORE_ALL_MS;
  oldestMs = AFTER_ALL_MS;
  accepted = 0;
  /** The stretches of that clock that have readings, with a pause between each two. */
  readonly active: Span[] = [];
  /** Sound readings that `admits` turned away, by entity, with only the columns that the stream reads. */
  readonly held = new Map<string, Record<string, unknown>[]>();

  readonly #builders: FrameBuilder[];
  readonly #values: Value[];
  readonly #hash = new IdentityHash();
  readonly #columns: ReturnType<typeof hashedColumns>;

  constructor(
    readonly stream: CleanerStream,
    partitions: number,
    readonly options: { admits?: (entityId: string) => boolean; history?: boolean } = {},
  ) {
    const layout = layoutOf(stream.fields);
    this.#builders = Array.from({ length: partitions }, () => new FrameBuilder(stream.name, layout));
    this.#columns = hashedColumns(stream.measured);
    this.#values = stream.fields.map(() => Number.NaN);
  }

  /** Gives the reason if it refuses the reading. */
  add(record: unknown, arrivalMs: number): string | undefined {
    const { stream } = this;
    if (!isRecord(record)) return `a reading must be an object, but this is ${describe(record)}`;
    const keyMistake = entityIdMistake(record[stream.key], stream.key);
    if (keyMistake) return keyMistake;
    const entityId = toEntityId(record[stream.key]);
    const sentMs = parseInstant(record[stream.time], stream.timezone);
    if (sentMs === null) return timeMistake(record[stream.time], stream.time);
    const { admits, history } = this.options;
    const isAhead = sentMs > arrivalMs + stream.maxAheadMs;
    if (history && isAhead)
      return `"${stream.time}" is ${describe(record[stream.time])}, and history cannot lie in the future`;
    const id = stream.id === undefined ? Number.NaN : readValue(record[stream.id], 'string');
    if (id === undefined)
      return `"${stream.id}" must be ${EXPECTED.string}, but is ${describe(record[String(stream.id)])}`;

    const hash = this.#hash.reset().add(entityId).add(sentMs).add(id);
    const hasId = !isNull(id);
    let raw: Map<number, number> | undefined;
    let isEmpty = true;
    for (const { field, tag } of this.#columns) {
      const { column, type, range } = stream.measured[field];
      const value = readValue(record[column], type);
      if (value === undefined) return `"${column}" must be ${EXPECTED[type]}, but is ${describe(record[column])}`;
      this.#values[field] = value;
      if (isNull(value)) continue;
      isEmpty = false;
      if (!hasId) hash.add(tag).add(value);
      if (range && ((value as number) < range[0] || (value as number) > range[1])) {
        raw ??= new Map();
        raw.set(field, value as number);
        this.#values[field] = Number.NaN;
      }
    }
    if (isEmpty) return emptyMistake(stream);

    this.accepted++;
    if (admits && !admits(entityId)) return this.#hold(entityId, record);
    const hasDrifted = isAhead || (!history && sentMs < arrivalMs - (stream.maxBehindMs ?? Number.POSITIVE_INFINITY));
    const timeMs = hasDrifted ? arrivalMs : sentMs;
    const flags = (raw ? ReadingFlag.RANGE_VIOLATION : 0) | (hasDrifted ? ReadingFlag.CLOCK_DRIFT : 0);
    this.clockMs = Math.max(this.clockMs, Math.min(timeMs, arrivalMs));
    const span = this.active.at(-1);
    if (span && this.clockMs - span[1] <= shortestPauseMs(stream)) span[1] = this.clockMs;
    else this.active.push([this.clockMs, this.clockMs]);
    this.oldestMs = Math.min(this.oldestMs, timeMs);
    const stamp = { entityId, timeMs, sentMs, clockMs: this.clockMs, identity: hash.digest(), flags };
    this.#builders[partitionOf(entityId, this.#builders.length)].add(stamp, this.#values, raw);
    return undefined;
  }

  /** Takes the frames so far. */
  finish(): { partition: number; frame: Frame }[] {
    const { history } = this.options;
    return this.#builders.flatMap((builder, partition) =>
      builder.finish().map((frame) => ({ partition, frame: history ? { ...frame, history } : frame })),
    );
  }

  #hold(entityId: string, record: Record<string, unknown>): undefined {
    const { key, time, id = key, measured } = this.stream;
    const columns = [key, time, id, ...measured.map(({ column }) => column)];
    const records = this.held.get(entityId) ?? [];
    records.push(Object.fromEntries(columns.map((column) => [column, record[column]])));
    this.held.set(entityId, records);
  }
}

function emptyMistake({ measured }: CleanerStream): string {
  const columns = measured.slice(0, LISTED_COLUMNS).map(({ column }) => `"${column}"`);
  return `every sensor is null or missing; the stream reads ${columns.join(', ')}${measured.length > LISTED_COLUMNS ? ' and more' : ''}`;
}
