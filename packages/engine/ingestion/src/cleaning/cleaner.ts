import { ARRIVAL_TIME, ReadingFlag, toEntityId } from '@portent/contracts';
import { isNull } from '@portent/expressions';
import { type Frame, FrameBuilder, layoutOf, type Reading } from '@portent/frames';
import { IdentityHash, partitionOf } from '@portent/hashing';
import type { Stream } from '@portent/project';
import { shortestPauseMs } from '@portent/rules';
import { AFTER_ALL_MS, BEFORE_ALL_MS, isoTime, nanosecondsOf, parseInstant, type Span } from '@portent/time';
import { Unreadable } from '../json/json-records.ts';
import { FieldReader } from './field-reader.ts';
import { SKIPPED_TIME, withNanoseconds } from './identity.ts';
import { LocalTimes, type Present } from './local-times.ts';
import { columnsOf, Picked, pickerOf } from './picked.ts';
import { Tags } from './tags.ts';
import { describe, entityIdMistake, isRecord, readValue, timeMistake, valueMistake } from './values.ts';

const NANOSECONDS_IN_MS = 1_000_000;

const SETTINGS = [
  'name',
  'key',
  'time',
  'id',
  'tagValue',
  'offline',
  'timezone',
  'isOnChange',
  'maxAheadMs',
  'maxBehindMs',
  'noDataMs',
  'measured',
  'fields',
] as const;
export type CleanerStream = Pick<Stream, (typeof SETTINGS)[number]>;

/** Leaves out the formulas, which are closures and cannot cross to another thread. */
export function cleanerStreamOf(stream: CleanerStream): CleanerStream {
  return Object.fromEntries(SETTINGS.map((name) => [name, stream[name]])) as CleanerStream;
}

/** How some readings compared with the stream's declaration. */
export interface Observed {
  /** The columns of the fields that were sent. */
  arrived: string[];
  missing: number;
  unknownTags: Map<string, number>;
  /** Keys that were sent, and that the stream does not read. */
  unread: string[];
}

/** Checks readings as they were sent, once, and collects them in frames by partition. */
export class Cleaner {
  /** The watermark as these readings alone would set it. */
  watermarkMs = BEFORE_ALL_MS;
  oldestMs = AFTER_ALL_MS;
  accepted = 0;
  rejected = 0;
  /** The spans of the watermark that have readings. A pause lies between each two. */
  readonly active: Span[] = [];
  /** Sound readings that `admits` turned away, by entity, with only the columns that the stream reads. */
  readonly held = new Map<string, Record<string, unknown>[]>();

  /** The columns of a `Picked`. */
  readonly columns: string[];

  readonly localTimes: LocalTimes;

  /** Set for a stream whose messages may carry one sensor each. */
  readonly tags: Tags | undefined;

  readonly #builders: FrameBuilder[];
  readonly #pick: ReturnType<typeof pickerOf>;
  readonly #reading: Reading;
  readonly #hash = new IdentityHash();
  readonly #fields: FieldReader;
  readonly #timeCell: number;
  readonly #idCell: number;
  readonly #offlineCell: number;
  #untimed = 0;

  constructor(
    readonly stream: CleanerStream,
    partitions: number,
    readonly options: { admits?: (entityId: string) => boolean; history?: boolean; present?: Present } = {},
  ) {
    const layout = layoutOf(stream.fields);
    this.#builders = Array.from({ length: partitions }, () => new FrameBuilder(stream.name, layout));
    this.columns = columnsOf(stream);
    this.#pick = pickerOf(this.columns);
    this.#fields = new FieldReader(stream, this.columns);
    this.tags = stream.tagValue && new Tags(stream.tagValue, stream.measured, this.columns);
    this.localTimes = new LocalTimes(options.history ? undefined : options.present);
    [this.#timeCell, this.#idCell, this.#offlineCell] = [stream.time, stream.id, stream.offline].map((column) =>
      column === undefined ? -1 : this.columns.indexOf(column),
    );
    const values = new Float64Array(stream.fields.length).fill(Number.NaN);
    const stamps = { timeMs: Number.NaN, sentMs: Number.NaN, watermarkMs: Number.NaN, identity: Number.NaN, flags: 0 };
    this.#reading = { entityId: '', ...stamps, values, texts: [], raw: undefined };
  }

  pick(record: unknown): Picked | Unreadable {
    if (record instanceof Picked || record instanceof Unreadable) return record;
    if (!isRecord(record)) return new Unreadable(`a reading must be an object, but this is ${describe(record)}`);
    return this.#pick(record);
  }

  /** True for a reading that is to take the time of its arrival. */
  isUntimed(picked: Picked | Unreadable): boolean {
    if (picked instanceof Unreadable) return false;
    if (picked.isUntimed) return true;
    return (
      this.stream.time === ARRIVAL_TIME &&
      picked.nanoseconds === undefined &&
      picked.cells[this.#timeCell] === undefined
    );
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

  /** Returns the reason if it refuses the reading. A reading of an unknown tag is neither accepted nor refused. */
  add(record: unknown, arrivalMs: number): string | undefined {
    const reason = this.#add(this.pick(record), arrivalMs);
    if (reason) this.rejected++;
    return reason;
  }

  #add(picked: Picked | Unreadable, arrivalMs: number): string | undefined {
    const { stream, tags } = this;
    if (picked instanceof Unreadable) return picked.reason;
    const cells = tags ? tags.resolve(picked.cells) : picked.cells;
    if (!Array.isArray(cells)) return cells ?? undefined;
    const keyMistake = entityIdMistake(cells[0], stream.key);
    if (keyMistake) return keyMistake;
    const entityId = toEntityId(cells[0]);
    const { admits, history } = this.options;
    const isUntimed = this.isUntimed(picked);
    if (history && isUntimed) return `history needs each reading's own time; send it as "${stream.time}"`;
    const sentMs = isUntimed ? arrivalMs : this.timeOf(picked);
    if (sentMs === null) return timeMistake(cells[this.#timeCell], stream.time);
    const isAhead = sentMs > arrivalMs + stream.maxAheadMs;
    if (history && isAhead)
      return `"${stream.time}" is ${describe(cells[this.#timeCell])}, and history cannot lie in the future`;
    const id = this.#idCell < 0 ? Number.NaN : readValue(cells[this.#idCell], 'string');
    if (id === undefined) return valueMistake(cells[this.#idCell], String(stream.id), 'string');

    // A repeat arrives at another time, so the arrival is no part of the identity of a reading that has an id.
    const identifyingMs = isUntimed && !isNull(id) ? 0 : sentMs;
    const hash = this.#hash.reset().add(entityId).add(identifyingMs).add(id);
    if (cells !== picked.cells && !isNull(id)) hash.add(String(cells[tags?.tagCell ?? 0]));
    const reading = this.#reading;
    const isOffline = this.#offlineCell >= 0 && cells[this.#offlineCell] === true;
    if (isOffline) this.#fields.end(reading);
    const mistake = isOffline ? undefined : this.#fields.read(cells, reading, isNull(id) ? hash : undefined);
    if (mistake) return mistake;
    // Readings that arrive together get one time. Their position keeps "open, closed, open" from counting as a repeat.
    const nanoseconds = isUntimed
      ? this.#untimed++ % NANOSECONDS_IN_MS
      : (picked.nanoseconds ?? nanosecondsOf(cells[this.#timeCell]));

    this.accepted++;
    if (admits && !admits(entityId)) {
      // A replay could not find these times again, so the reading is held with its time in UTC.
      const isSettledHere = isUntimed || picked.nanoseconds !== undefined || picked.doubt === 'repeated';
      const settled = isoTime(sentMs).replace('Z', `${String(nanoseconds).padStart(6, '0')}Z`);
      return this.#hold(entityId, isSettledHere ? picked.cells.with(this.#timeCell, settled) : picked.cells);
    }
    const hasDrifted = isAhead || (!history && sentMs < arrivalMs - (stream.maxBehindMs ?? Number.POSITIVE_INFINITY));
    const timeMs = hasDrifted ? arrivalMs : sentMs;
    this.watermarkMs = Math.max(this.watermarkMs, Math.min(timeMs, arrivalMs));
    const span = this.active.at(-1);
    if (span && this.watermarkMs - span[1] <= shortestPauseMs(stream)) span[1] = this.watermarkMs;
    else this.active.push([this.watermarkMs, this.watermarkMs]);
    this.oldestMs = Math.min(this.oldestMs, timeMs);
    reading.entityId = entityId;
    reading.timeMs = timeMs;
    reading.sentMs = identifyingMs;
    reading.watermarkMs = this.watermarkMs;
    reading.identity = isNull(id)
      ? withNanoseconds(hash.digest(), picked.doubt === 'skipped' ? SKIPPED_TIME - nanoseconds : nanoseconds)
      : hash.digest();
    reading.flags =
      (this.#fields.isOutOfRange ? ReadingFlag.RANGE_VIOLATION : 0) |
      (hasDrifted ? ReadingFlag.CLOCK_DRIFT : 0) |
      (isOffline ? ReadingFlag.OFFLINE : 0);
    this.#builders[partitionOf(entityId, this.#builders.length)].add(reading);
    return undefined;
  }

  /** `keys` are some of the keys that were sent. */
  observed(keys: string[]): Observed {
    const { arrived, missing } = this.#fields;
    const read = new Set(this.columns);
    return {
      arrived: this.stream.measured.flatMap(({ column }, field) => (arrived[field] ? column : [])),
      missing,
      unknownTags: this.tags?.unknown ?? new Map(),
      unread: keys.filter((key) => !read.has(key)),
    };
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
    // JSON would turn a value that is not finite into null, which does not say "missing".
    const kept = (sent: unknown) => (typeof sent === 'number' && !Number.isFinite(sent) ? 'NaN' : sent);
    records.push(
      Object.fromEntries(cells.flatMap((sent, cell) => (sent === undefined ? [] : [[this.columns[cell], kept(sent)]]))),
    );
    this.held.set(entityId, records);
  }
}
