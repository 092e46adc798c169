import { ReadingFlag, toEntityId, type ValueType } from '@portent/contracts';
import { isNull } from '@portent/expressions';
import { type Frame, FrameBuilder, layoutOf, MAX_MESSAGE_BYTES, type Reading } from '@portent/frames';
import { IdentityHash, partitionOf } from '@portent/hashing';
import type { Stream } from '@portent/project';
import { shortestPauseMs } from '@portent/rules';
import { AFTER_ALL_MS, BEFORE_ALL_MS, isoTime, nanosecondsOf, parseInstant, type Span } from '@portent/time';
import { Unreadable } from '../json/json-records.ts';
import { hashedColumns, SKIPPED_TIME, withNanoseconds } from './identity.ts';
import { LocalTimes, type Present } from './local-times.ts';
import { columnsOf, Picked } from './picked.ts';
import { describe, entityIdMistake, isRecord, readValue, timeMistake, valueMistake } from './values.ts';

const LISTED_COLUMNS = 5;
const MIN_TEXT_BYTES = 16_000;
/** With more columns than this, it is quicker to go through the keys that a reading has. */
const MANY_COLUMNS = 64;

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
  /** The watermark as these readings alone would set it. */
  watermarkMs = BEFORE_ALL_MS;
  oldestMs = AFTER_ALL_MS;
  accepted = 0;
  /** The spans of the watermark that have readings. A pause lies between each two. */
  readonly active: Span[] = [];
  /** Sound readings that `admits` turned away, by entity, with only the columns that the stream reads. */
  readonly held = new Map<string, Record<string, unknown>[]>();

  /** The columns of a `Picked`. */
  readonly columns: string[];

  readonly localTimes: LocalTimes;

  readonly #builders: FrameBuilder[];
  /** The bytes that remain for texts in a frame of one reading. */
  readonly #maxTextBytes: number;
  readonly #cellOf: Map<string, number>;
  readonly #reading: Reading;
  readonly #hash = new IdentityHash();
  readonly #fields: Column[];
  readonly #timeCell: number;
  readonly #idCell: number;

  constructor(
    readonly stream: CleanerStream,
    partitions: number,
    readonly options: { admits?: (entityId: string) => boolean; history?: boolean; present?: Present } = {},
  ) {
    const layout = layoutOf(stream.fields);
    this.#builders = Array.from({ length: partitions }, () => new FrameBuilder(stream.name, layout));
    this.columns = columnsOf(stream);
    this.#cellOf = new Map(this.columns.map((column, cell) => [column, cell]));
    this.localTimes = new LocalTimes(options.history ? undefined : options.present);
    this.#maxTextBytes = Math.max(
      MIN_TEXT_BYTES,
      MAX_MESSAGE_BYTES - JSON.stringify(layout).length - 16 * layout.length,
    );
    this.#timeCell = this.columns.indexOf(stream.time);
    this.#idCell = stream.id === undefined ? -1 : this.columns.indexOf(stream.id);
    this.#fields = hashedColumns(stream.measured).map(({ field, tag }) => {
      const { column, type, range: [lowest, highest] = [-Infinity, Infinity] } = stream.measured[field];
      return { field, tag, cell: this.#cellOf.get(column) as number, type, lowest, highest };
    });
    const values = new Float64Array(stream.fields.length).fill(Number.NaN);
    const stamps = { timeMs: Number.NaN, sentMs: Number.NaN, watermarkMs: Number.NaN, identity: Number.NaN, flags: 0 };
    this.#reading = { entityId: '', ...stamps, values, texts: [], raw: undefined };
  }

  pick(record: unknown): Picked | Unreadable {
    if (record instanceof Picked || record instanceof Unreadable) return record;
    if (!isRecord(record)) return new Unreadable(`a reading must be an object, but this is ${describe(record)}`);
    if (this.columns.length <= MANY_COLUMNS) return new Picked(this.columns.map((column) => record[column]));
    const cells = new Array(this.columns.length).fill(undefined);
    for (const [column, value] of Object.entries(record)) {
      const cell = this.#cellOf.get(column);
      if (cell !== undefined) cells[cell] = value;
    }
    return new Picked(cells);
  }

  /** Call it in the order of sending, by which a local time that occurs twice is told apart. */
  timeOf(picked: Picked | Unreadable): number | null {
    if (picked instanceof Unreadable) return null;
    if (picked.sentMs !== undefined) return picked.sentMs;
    const { cells } = picked;
    const { localTimes } = this;
    const { timezone } = this.stream;
    if (timezone === 'UTC') {
      picked.sentMs = parseInstant(cells[this.#timeCell]);
    } else {
      localTimes.doubt = undefined;
      picked.sentMs = parseInstant(cells[this.#timeCell], timezone, (localMs) =>
        localTimes.toUtc(localMs, timezone, cells[0]),
      );
      picked.doubt = localTimes.doubt;
    }
    return picked.sentMs;
  }

  /** Returns the reason if it refuses the reading. */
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
    if (id === undefined) return valueMistake(cells[this.#idCell], String(stream.id), 'string');

    const hash = this.#hash.reset().add(entityId).add(sentMs).add(id);
    const mistake = this.#readFields(cells, isNull(id));
    if (mistake) return mistake;
    const nanoseconds = nanosecondsOf(cells[this.#timeCell]);

    this.accepted++;
    if (admits && !admits(entityId)) {
      // A replay could not tell the two occurrences of this local time apart, so the reading is held with its UTC time.
      const settled = isoTime(sentMs).replace('Z', `${String(nanoseconds).padStart(6, '0')}Z`);
      return this.#hold(entityId, picked.doubt === 'repeated' ? cells.with(this.#timeCell, settled) : cells);
    }
    const hasDrifted = isAhead || (!history && sentMs < arrivalMs - (stream.maxBehindMs ?? Number.POSITIVE_INFINITY));
    const timeMs = hasDrifted ? arrivalMs : sentMs;
    this.watermarkMs = Math.max(this.watermarkMs, Math.min(timeMs, arrivalMs));
    const span = this.active.at(-1);
    if (span && this.watermarkMs - span[1] <= shortestPauseMs(stream)) span[1] = this.watermarkMs;
    else this.active.push([this.watermarkMs, this.watermarkMs]);
    this.oldestMs = Math.min(this.oldestMs, timeMs);
    const reading = this.#reading;
    reading.entityId = entityId;
    reading.timeMs = timeMs;
    reading.sentMs = sentMs;
    reading.watermarkMs = this.watermarkMs;
    reading.identity = isNull(id)
      ? withNanoseconds(hash.digest(), picked.doubt === 'skipped' ? SKIPPED_TIME - nanoseconds : nanoseconds)
      : hash.digest();
    reading.flags = (reading.raw ? ReadingFlag.RANGE_VIOLATION : 0) | (hasDrifted ? ReadingFlag.CLOCK_DRIFT : 0);
    this.#builders[partitionOf(entityId, this.#builders.length)].add(reading);
    return undefined;
  }

  /** Into the reading, and with `areHashed` into its identity. Returns the reason if they cannot be used. */
  #readFields(cells: unknown[], areHashed: boolean): string | undefined {
    const { values, texts } = this.#reading;
    if (texts.length > 0) texts.length = 0;
    let raw: Map<number, number> | undefined;
    let isEmpty = true;
    for (const { field, tag, cell, type, lowest, highest } of this.#fields) {
      const sent = cells[cell];
      const value = readValue(sent, type);
      if (value === undefined) return valueMistake(sent, this.columns[cell], type);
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
    return isEmpty ? emptyMistake(this.stream) : this.#sizeMistake(texts);
  }

  #sizeMistake(texts: string[]): string | undefined {
    // No text has over 2,000 characters, each of at most 6 bytes as JSON.
    if (texts.length * 12_004 <= this.#maxTextBytes) return undefined;
    const bytes = Buffer.byteLength(JSON.stringify(texts));
    if (bytes <= this.#maxTextBytes) return undefined;
    const [has, most] = [bytes, this.#maxTextBytes].map((some) => Math.floor(some / 1000));
    return `its texts take ${has} kB together, and a reading may have ${most} kB; shorten them, or send them in several readings`;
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
    records.push(
      Object.fromEntries(cells.flatMap((sent, cell) => (sent === undefined ? [] : [[this.columns[cell], sent]]))),
    );
    this.held.set(entityId, records);
  }
}

function emptyMistake({ measured }: CleanerStream): string {
  const columns = measured.slice(0, LISTED_COLUMNS).map(({ column }) => `"${column}"`);
  return `every sensor is null or missing; the stream reads ${columns.join(', ')}${measured.length > LISTED_COLUMNS ? ' and more' : ''}`;
}
