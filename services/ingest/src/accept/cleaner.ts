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
import { Unreadable } from './json-records.ts';
import { columnsOf, Picked } from './picked.ts';
import { describe, EXPECTED, entityIdMistake, isRecord, readValue, timeMistake } from './values.ts';

const LISTED_COLUMNS = 5;

export type CleanerStream = Pick<
  Stream,
  'name' | 'key' | 'time' | 'id' | 'timezone' | 'maxAheadMs' | 'maxBehindMs' | 'noDataMs' | 'measured' | 'fields'
>;

interface Column {
  field: number;
  tag: number;
  cell: number;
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

  /** The columns of a `Picked`. */
  readonly columns: string[];

  readonly #builders: FrameBuilder[];
  readonly #reading: Reading;
  readonly #hash = new IdentityHash();
  readonly #fields: Column[];
  readonly #timeCell: number;
  readonly #idCell: number;

  constructor(
    readonly stream: CleanerStream,
    partitions: number,
    readonly options: { admits?: (entityId: string) => boolean; history?: boolean } = {},
  ) {
    const layout = layoutOf(stream.fields);
    this.#builders = Array.from({ length: partitions }, () => new FrameBuilder(stream.name, layout));
    this.columns = columnsOf(stream);
    this.#timeCell = this.columns.indexOf(stream.time);
    this.#idCell = stream.id === undefined ? -1 : this.columns.indexOf(stream.id);
    this.#fields = hashedColumns(stream.measured).map(({ field, tag }) => {
      const { column, type, range: [lowest, highest] = [-Infinity, Infinity] } = stream.measured[field];
      return { field, tag, cell: this.columns.indexOf(column), type, lowest, highest };
    });
    const values = new Float64Array(stream.fields.length).fill(Number.NaN);
    const stamps = { timeMs: Number.NaN, sentMs: Number.NaN, clockMs: Number.NaN, identity: Number.NaN, flags: 0 };
    this.#reading = { entityId: '', ...stamps, values, texts: [], raw: undefined };
  }

  pick(record: unknown): Picked | Unreadable {
    if (record instanceof Picked || record instanceof Unreadable) return record;
    if (!isRecord(record)) return new Unreadable(`a reading must be an object, but this is ${describe(record)}`);
    return new Picked(this.columns.map((column) => record[column]));
  }

  timeOf(picked: Picked | Unreadable): number | null {
    if (picked instanceof Unreadable) return null;
    picked.sentMs ??= parseInstant(picked.cells[this.#timeCell], this.stream.timezone);
    return picked.sentMs;
  }

  /** Gives the reason if it refuses the reading. */
  add(record: unknown, arrivalMs: number): string | undefined {
    const { stream } = this;
    const picked = this.pick(record);
    if (picked instanceof Unreadable) return picked.reason;
    const { cells } = picked;
    const keyMistake = entityIdMistake(cells[0], stream.key);
    if (keyMistake) return keyMistake;
    const entityId = toEntityId(cells[0]);
    const sentMs = this.timeOf(picked);
    if (sentMs === null) return timeMistake(cells[this.#timeCell], stream.time);
    const { admits, history } = this.options;
    const isAhead = sentMs > arrivalMs + stream.maxAheadMs;
    if (history && isAhead)
      return `"${stream.time}" is ${describe(cells[this.#timeCell])}, and history cannot lie in the future`;
    const id = this.#idCell < 0 ? Number.NaN : readValue(cells[this.#idCell], 'string');
    if (id === undefined) return `"${stream.id}" must be ${EXPECTED.string}, but is ${describe(cells[this.#idCell])}`;

    const hash = this.#hash.reset().add(entityId).add(sentMs).add(id);
    const mistake = this.#readFields(cells, isNull(id));
    if (mistake) return mistake;

    this.accepted++;
    if (admits && !admits(entityId)) return this.#hold(entityId, cells);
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
  #readFields(cells: unknown[], areHashed: boolean): string | undefined {
    const { values, texts } = this.#reading;
    if (texts.length > 0) texts.length = 0;
    let raw: Map<number, number> | undefined;
    let isEmpty = true;
    for (const { field, tag, cell, type, lowest, highest } of this.#fields) {
      const sent = cells[cell];
      const value = readValue(sent, type);
      if (value === undefined) return `"${this.columns[cell]}" must be ${EXPECTED[type]}, but is ${describe(sent)}`;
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

  #hold(entityId: string, cells: unknown[]): undefined {
    const records = this.held.get(entityId) ?? [];
    records.push(Object.fromEntries(this.columns.map((column, cell) => [column, cells[cell]])));
    this.held.set(entityId, records);
  }
}

function emptyMistake({ measured }: CleanerStream): string {
  const columns = measured.slice(0, LISTED_COLUMNS).map(({ column }) => `"${column}"`);
  return `every sensor is null or missing; the stream reads ${columns.join(', ')}${measured.length > LISTED_COLUMNS ? ' and more' : ''}`;
}
