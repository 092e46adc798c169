import type { ValueType } from '@portent/contracts';
import { layoutOf, MAX_MESSAGE_BYTES, REPORTED_MISSING, type Reading } from '@portent/frames';
import type { IdentityHash } from '@portent/hashing';
import type { Stream } from '@portent/project';
import { hashedColumns } from './identity.ts';
import { readSensorValue, valueMistake } from './values.ts';

const LISTED_COLUMNS = 5;
const MIN_TEXT_BYTES = 16_000;

interface Column {
  field: number;
  tag: number;
  cell: number;
  type: ValueType;
  unit: string | undefined;
  lowest: number;
  highest: number;
}

/** Reads the sensors' values of one reading after another, and counts what came. */
export class FieldReader {
  /** By measured field, 1 once it has been sent. */
  readonly arrived: Uint8Array;
  /** The values that were sent as missing, in the readings that were taken. */
  missing = 0;
  /** Whether the last reading had a value that was out of range. */
  isOutOfRange = false;

  readonly #fields: Column[];
  /** The bytes that remain for texts in a frame of one reading. */
  readonly #maxTextBytes: number;

  constructor(
    readonly stream: Pick<Stream, 'measured' | 'fields' | 'isOnChange'>,
    readonly columns: string[],
  ) {
    const layout = layoutOf(stream.fields);
    const cellOf = new Map(columns.map((column, cell) => [column, cell]));
    this.arrived = new Uint8Array(stream.measured.length);
    this.#maxTextBytes = Math.max(
      MIN_TEXT_BYTES,
      MAX_MESSAGE_BYTES - JSON.stringify(layout).length - 16 * layout.length,
    );
    this.#fields = hashedColumns(stream.measured).map(({ field, tag }) => {
      const { column, type, unit, range: [lowest, highest] = [-Infinity, Infinity] } = stream.measured[field];
      return { field, tag, cell: cellOf.get(column) as number, type, unit, lowest, highest };
    });
  }

  /** Reads into `reading`, and into `hash` if there is one. Returns the reason if the values cannot be used. */
  read(cells: unknown[], reading: Reading, hash: IdentityHash | undefined): string | undefined {
    const { values, texts } = reading;
    if (texts.length > 0) texts.length = 0;
    let raw: Map<number, number> | undefined;
    let [present, missing] = [0, 0];
    this.isOutOfRange = false;
    for (const { field, tag, cell, type, unit, lowest, highest } of this.#fields) {
      const sent = cells[cell];
      const value = readSensorValue(sent, type, unit);
      if (value === undefined) return valueMistake(sent, this.columns[cell], type);
      const number = typeof value === 'string' ? texts.push(value) - 1 : value;
      values[field] = number;
      // Null and an empty cell say nothing of the sensor, whereas "nan" says that it has no value.
      if (sent === undefined || sent === null || sent === '') continue;
      this.arrived[field] = 1;
      if (Number.isNaN(number)) {
        missing++;
        if (this.stream.isOnChange) raw = (raw ?? new Map()).set(field, REPORTED_MISSING);
        continue;
      }
      present++;
      hash?.add(tag).add(value);
      if (number < lowest || number > highest) {
        raw = (raw ?? new Map()).set(field, number);
        values[field] = Number.NaN;
        this.isOutOfRange = true;
      }
    }
    // Two sensors that are reported missing at one time make two readings.
    if (present === 0) for (const { cell, tag } of this.#fields) if (cells[cell] !== undefined) hash?.add(tag);
    reading.raw = raw;
    const mistake = present + missing === 0 ? this.#emptyMistake() : this.#sizeMistake(texts);
    if (!mistake) this.missing += missing;
    return mistake;
  }

  /** Makes `reading` say that no sensor has a value any more. */
  end(reading: Reading): void {
    const { measured, isOnChange } = this.stream;
    reading.values.fill(Number.NaN);
    reading.texts.length = 0;
    reading.raw = isOnChange ? new Map(measured.map((_, field) => [field, REPORTED_MISSING])) : undefined;
    this.isOutOfRange = false;
  }

  #sizeMistake(texts: string[]): string | undefined {
    // No text has over 2,000 characters, each of at most 6 bytes as JSON.
    if (texts.length * 12_004 <= this.#maxTextBytes) return undefined;
    const bytes = Buffer.byteLength(JSON.stringify(texts));
    if (bytes <= this.#maxTextBytes) return undefined;
    const [has, most] = [bytes, this.#maxTextBytes].map((some) => Math.floor(some / 1000));
    return `its texts take ${has} kB together, and a reading may have ${most} kB; shorten them, or send them in several readings`;
  }

  #emptyMistake(): string {
    const { measured } = this.stream;
    const columns = measured.slice(0, LISTED_COLUMNS).map(({ column }) => `"${column}"`);
    return `every sensor is null or missing; the stream reads ${columns.join(', ')}${measured.length > LISTED_COLUMNS ? ' and more' : ''}`;
  }
}
