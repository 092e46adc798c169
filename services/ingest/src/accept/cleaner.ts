import { ReadingFlag, toEntityId, type ValueType } from '@portent/contracts';
import { isNull } from '@portent/expressions';
import {
  type Frame,
  FrameBuilder,
  IdentityHash,
  layoutOf,
  partitionOf,
  type Reading,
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

interface Column {
  field: number;
  tag: number;
  column: string;
  type: ValueType;
  lowest: number;
  highest: number;
}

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
  readonly #reading: Reading;
  readonly #hash = new IdentityHash();
  readonly #columns: Column[];

  constructor(
    readonly stream: CleanerStream,
    partitions: number,
    readonly options: { admits?: (entityId: string) => boolean; history?: boolean } = {},
  ) {
    const layout = layoutOf(stream.fields);
    this.#builders = Array.from({ length: partitions }, () => new FrameBuilder(stream.name, layout));
    this.#columns = hashedColumns(stream.measured).map(({ field, tag }) => {
      const { column, type, range: [lowest, highest] = [-Infinity, Infinity] } = stream.measured[field];
      return { field, tag, column, type, lowest, highest };
    });
    const values = new Float64Array(stream.fields.length).fill(Number.NaN);
    const stamps = { timeMs: Number.NaN, sentMs: Number.NaN, clockMs: Number.NaN, identity: Number.NaN, flags: 0 };
    this.#reading = { entityId: '', ...stamps, values, texts: [], raw: undefined };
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
    const mistake = this.#readFields(record, isNull(id));
    if (mistake) return mistake;

    this.accepted++;
    if (admits && !admits(entityId)) return this.#hold(entityId, record);
    const hasDrifted = isAhead || (!history && sentMs < arrivalMs - (stream.maxBehindMs ?? Number.POSITIVE_INFINITY));
    const timeMs = hasDrifted ? arrivalMs : sentMs;
    this.clockMs = Math.max(this.clockMs, Math.min(timeMs, arrivalMs));
    const span = this.active.at(-1);
    if (span && this.clockMs - span[1] <= shortestPauseMs(stream)) span[1] = this.clockMs;
    else this.active.push([this.clockMs, this.clockMs]);
    this.oldestMs = Math.min(this.oldestMs, timeMs);
    const reading = this.#reading;
    reading.entityId = entityId;
    reading.timeMs = timeMs;
    reading.sentMs = sentMs;
    reading.clockMs = this.clockMs;
    reading.identity = hash.digest();
    reading.flags = (reading.raw ? ReadingFlag.RANGE_VIOLATION : 0) | (hasDrifted ? ReadingFlag.CLOCK_DRIFT : 0);
    this.#builders[partitionOf(entityId, this.#builders.length)].add(reading);
    return undefined;
  }

  /** Into the reading, and with `areHashed` into its identity. Gives the reason if they cannot be used. */
  #readFields(record: Record<string, unknown>, areHashed: boolean): string | undefined {
    const { values, texts } = this.#reading;
    if (texts.length > 0) texts.length = 0;
    let raw: Map<number, number> | undefined;
    let isEmpty = true;
    for (const { field, tag, column, type, lowest, highest } of this.#columns) {
      const sent = record[column];
      const value = readValue(sent, type);
      if (value === undefined) return `"${column}" must be ${EXPECTED[type]}, but is ${describe(sent)}`;
      const number = typeof value === 'string' ? texts.push(value) - 1 : value;
      values[field] = number;
      if (Number.isNaN(number)) continue;
      isEmpty = false;
      if (areHashed) this.#hash.add(tag).add(value);
      if (number < lowest || number > highest) {
        raw ??= new Map();
        raw.set(field, number);
        values[field] = Number.NaN;
      }
    }
    this.#reading.raw = raw;
    return isEmpty ? emptyMistake(this.stream) : undefined;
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
