// Nearly all readings are flat objects with the same keys in the same order. This parser compares each key with the key
// at that place in the previous reading and makes no object, which is several times quicker than JSON.parse. Any other
// JSON is left to JSON.parse.

import { maxReadingsOf, Picked, tooManyReadings } from '../cleaning/picked.ts';
import { MAX_RECORDS } from './json-records.ts';

const TAB = 0x09;
const NEWLINE = 0x0a;
const RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const OPEN_LIST = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_LIST = 0x5d;
const OPEN = 0x7b;
const CLOSE = 0x7d;
const WORDS: [string, unknown][] = [
  ['true', true],
  ['false', false],
  ['null', null],
];
/** A whole number of this many digits, divided by a power of ten, gives the nearest double. */
const EXACT_DIGITS = 15;
const POWERS = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WHOLE = /^-?\d+$/;
const MAX_REMEMBERED_KEYS = 1000;
const FAILED = -1;

/** The bytes before a value: `{` or `,`, the key, the colon, and any space between them. */
interface Lead {
  length: number;
  /** The bytes as 32-bit words. The last word may overlap the word before it. */
  words: Int32Array;
  /** -1 for a key that is not wanted. */
  cell: number;
  hasLineBreak: boolean;
  /** The lead that followed this one in the previous reading. */
  next: Lead | undefined;
}

/** Reads objects whose values are numbers, booleans, null, or ASCII text without escapes. */
export class FlatJson {
  readonly #text: string;
  readonly #view: DataView;
  readonly #blank: unknown[];
  readonly #leads = new Map<string, Lead>();
  readonly #start: Pick<Lead, 'next'> = { next: undefined };
  #end = 0;
  #hasLineBreak = false;

  constructor(
    readonly bytes: Buffer,
    readonly columns: string[],
    /** The number of the stream's fields, which limits the readings in one body or message. */
    readonly fields = columns.length,
  ) {
    this.#text = bytes.toString('latin1');
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#blank = columns.map(() => undefined);
  }

  /** Returns the records that `parseRecords` would find in these bytes, or undefined if they need a full parser. */
  read(format: 'json' | 'ndjson', start = 0, end = this.bytes.length): Picked[] | undefined {
    this.#end = end;
    const records: Picked[] = [];
    const at = this.#skipSpace(start);
    const isList = format === 'json' && this.#byteAt(at) === OPEN_LIST;
    return (isList ? this.#readList(at, records) : this.#readLines(at, records, format)) ? records : undefined;
  }

  /** The keys that it has met so far. */
  get keys(): string[] {
    return [...this.#leads.keys()].map((lead) => lead.split('"')[1]);
  }

  #readList(start: number, records: Picked[]): boolean {
    let at = start;
    do {
      at = this.#readObject(this.#skipSpace(at + 1), records);
      if (at === FAILED) return false;
      at = this.#skipSpace(at);
    } while (this.#byteAt(at) === COMMA);
    return this.#byteAt(at) === CLOSE_LIST && this.#skipSpace(at + 1) === this.#end;
  }

  /** Reads one object from each line. In JSON, a single object may span several lines. */
  #readLines(start: number, records: Picked[], format: 'json' | 'ndjson'): boolean {
    for (let at = start; ; ) {
      this.#hasLineBreak = false;
      at = this.#readObject(at, records);
      if (at === FAILED) return false;
      const isOneLine = !this.#hasLineBreak;
      at = this.#skipSpace(at);
      if (at === this.#end) return isOneLine || (format === 'json' && records.length === 1);
      if (!isOneLine || !this.#hasLineBreak) return false;
    }
  }

  /** Like the other steps, this returns the position after what it read. */
  #readObject(start: number, records: Picked[]): number {
    if (this.#byteAt(start) !== OPEN || records.length === MAX_RECORDS) return FAILED;
    if (records.length >= maxReadingsOf(this.fields)) throw tooManyReadings(this.fields);
    const cells = this.#blank.slice();
    let at = start;
    for (let before = this.#start; ; ) {
      let lead = before.next;
      if (lead === undefined || !this.#standsAt(lead, at)) {
        const mark = this.#skipSpace(at);
        if (this.#byteAt(mark) === CLOSE) {
          records.push(new Picked(cells));
          return mark + 1;
        }
        lead = at === start || this.#byteAt(mark) === COMMA ? this.#readLead(at, mark) : undefined;
        if (lead === undefined) return FAILED;
        before.next = lead;
      }
      if (lead.hasLineBreak) this.#hasLineBreak = true;
      at = this.#readValue(this.#skipSpace(at + lead.length), cells, lead.cell);
      if (at === FAILED) return FAILED;
      before = lead;
    }
  }

  #standsAt({ length, words }: Lead, at: number): boolean {
    if (at + length > this.#end) return false;
    const view = this.#view;
    const last = words.length - 1;
    for (let word = 0; word < last; word++) if (view.getInt32(at + 4 * word, true) !== words[word]) return false;
    return view.getInt32(at + length - 4, true) === words[last];
  }

  #readLead(start: number, mark: number): Lead | undefined {
    const open = this.#skipSpace(mark + 1);
    const close = this.#byteAt(open) === QUOTE ? this.#endOfText(open) : FAILED;
    const colon = close === FAILED ? FAILED : this.#skipSpace(close + 1);
    if (colon === FAILED || this.#byteAt(colon) !== COLON) return undefined;
    const text = this.#text.slice(start, colon + 1);
    const known = this.#leads.get(text);
    if (known || this.#leads.size >= MAX_REMEMBERED_KEYS) return known;
    const { length } = text;
    const words = Int32Array.from({ length: Math.ceil(length / 4) }, (_, word) =>
      this.#view.getInt32(start + Math.min(4 * word, length - 4), true),
    );
    const cell = this.columns.indexOf(this.#text.slice(open + 1, close));
    const lead = { length, words, cell, hasLineBreak: text.includes('\n'), next: undefined };
    this.#leads.set(text, lead);
    return lead;
  }

  #readValue(at: number, cells: unknown[], cell: number): number {
    const first = this.#byteAt(at);
    if (first === MINUS || isDigit(first)) return this.#readNumber(at, cells, cell);
    if (first === QUOTE) {
      const close = this.#endOfText(at);
      if (close === FAILED) return FAILED;
      if (cell >= 0) cells[cell] = this.#text.slice(at + 1, close);
      return close + 1;
    }
    for (let index = 0; index < WORDS.length; index++) {
      const word = WORDS[index][0];
      if (first !== word.charCodeAt(0) || at + word.length > this.#end || !this.#text.startsWith(word, at)) continue;
      if (cell >= 0) cells[cell] = WORDS[index][1];
      return at + word.length;
    }
    return FAILED;
  }

  #readNumber(start: number, cells: unknown[], cell: number): number {
    const { bytes } = this;
    const end = this.#end;
    const from = bytes[start] === MINUS ? start + 1 : start;
    let at = from;
    let whole = 0;
    for (; at < end && isDigit(bytes[at]); at++) whole = 10 * whole + (bytes[at] - ZERO);
    const digits = at - from;
    if (digits === 0 || (digits > 1 && bytes[from] === ZERO)) return FAILED;
    let places = 0;
    if (this.#byteAt(at) === POINT) {
      for (at++; at < end && isDigit(bytes[at]); at++, places++) whole = 10 * whole + (bytes[at] - ZERO);
      if (places === 0) return FAILED;
    }
    if (digits + places > EXACT_DIGITS || isExponent(this.#byteAt(at))) return this.#readLongNumber(start, cells, cell);
    if (cell >= 0) cells[cell] = (from > start ? -whole : whole) / POWERS[places];
    return at;
  }

  #readLongNumber(start: number, cells: unknown[], cell: number): number {
    NUMBER.lastIndex = start;
    if (!NUMBER.test(this.#text) || NUMBER.lastIndex > this.#end) return FAILED;
    const text = this.#text.slice(start, NUMBER.lastIndex);
    const number = Number(text);
    if (cell >= 0) cells[cell] = Math.abs(number) > Number.MAX_SAFE_INTEGER && WHOLE.test(text) ? text : number;
    return NUMBER.lastIndex;
  }

  /** Returns the position of the closing quote. */
  #endOfText(open: number): number {
    const { bytes } = this;
    const end = this.#end;
    for (let at = open + 1; at < end; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) return at;
      if (byte < SPACE || byte > 0x7f || byte === BACKSLASH) break;
    }
    return FAILED;
  }

  #skipSpace(start: number): number {
    for (let at = start; ; at++) {
      const byte = this.#byteAt(at);
      if (byte > SPACE) return at;
      if (byte === NEWLINE) this.#hasLineBreak = true;
      else if (byte !== SPACE && byte !== RETURN && byte !== TAB) return at;
    }
  }

  #byteAt(at: number): number {
    return at < this.#end ? this.bytes[at] : 0;
  }
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= NINE;
}

function isExponent(byte: number): boolean {
  return byte === 0x45 || byte === 0x65;
}
