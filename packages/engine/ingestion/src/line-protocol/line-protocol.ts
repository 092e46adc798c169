// InfluxDB's line protocol: `measurement,tag=text field=1.5,other="text" timestamp`.
import type { TimePrecision } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import { maxReadingsOf, Picked, tooManyReadings } from '../cleaning/picked.ts';
import { MAX_RECORDS, Unreadable } from '../json/json-records.ts';

const MAX_KEYS = 200;
const MAX_USUAL_KEYS = 4096;
const [SPACE, QUOTE, COMMA, EQUALS, BACKSLASH] = [0x20, 0x22, 0x2c, 0x3d, 0x5c];
const NUMBER = /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|-?\d+i|\d+u)$/;
const MEASUREMENT = /^(?:[^\\, ]|\\.)*/s;
const CLOSES_TEXT = /^[^"]*"(?:[, ]|\s*$)/;
const MAX_TEXT_LINES = 50;
const MAX_MEASUREMENT_LENGTH = 200;
/** How many of a timestamp's digits lie below a millisecond, and what the others count in milliseconds. */
const UNITS: Record<TimePrecision, [finerDigits: number, unitMs: number]> = {
  '': [6, 1],
  n: [6, 1],
  ns: [6, 1],
  u: [3, 1],
  us: [3, 1],
  ms: [0, 1],
  s: [0, SECOND_MS],
  m: [0, MINUTE_MS],
  h: [0, HOUR_MS],
};
/** A timestamp outside these years was sent in another unit than `precision` says. InfluxDB itself stores none after 2262. */
const [EARLIEST_MS, LATEST_MS] = [Date.UTC(1971, 0), Date.UTC(2262, 0)];

/** The lines of each measurement, in order, without comments and blank lines. */
export function splitByMeasurement(text: string): Map<string, string[]> {
  const lines = text.split(text.includes('\n') ? '\n' : '\r', MAX_RECORDS + 2);
  if (lines.length > MAX_RECORDS + 1)
    throw new PortentError('too-large', `A request may hold ${MAX_RECORDS} lines at most. Send less in each.`);
  const groups = new Map<string, string[]>();
  let [lead, group] = ['\n', [] as string[]];
  for (let at = 0; at < lines.length; at++) {
    let line = lines[at].trim();
    if (line === '' || line[0] === '#') continue;
    if (hasOpenText(line)) {
      // A text value may hold line breaks. If it never closes, only this line is lost.
      const more = lines.slice(at + 1, at + MAX_TEXT_LINES).findIndex((next) => next.includes('"')) + 1;
      if (more > 0 && CLOSES_TEXT.test(lines[at + more])) {
        line = lines
          .slice(at, at + more + 1)
          .join('\n')
          .trim();
        at += more;
      }
    }
    if (!line.startsWith(lead)) {
      const [written] = MEASUREMENT.exec(line.slice(0, MAX_MEASUREMENT_LENGTH)) as RegExpExecArray;
      const name = unescaped(written);
      group = groups.get(name) ?? [];
      groups.set(name, group);
      lead = `${written},`;
    }
    group.push(line);
  }
  return groups;
}

/** True if the line ends within a text value. */
function hasOpenText(line: string): boolean {
  if (!line.includes('="')) return false;
  let [isInFields, isInText] = [false, false];
  for (let at = 0; at < line.length; at++) {
    const code = line.charCodeAt(at);
    if (code === BACKSLASH) at++;
    else if (code === SPACE) isInFields = true;
    else if (code === QUOTE && isInFields) isInText = !isInText && line.charCodeAt(at - 1) === EQUALS;
  }
  return isInText;
}

/** One record for each line. Tags and fields are both columns. `fields` is how many the stream has. */
export function parseLineProtocol(
  lines: string[],
  precision: TimePrecision,
  columns: string[],
  fields: number,
): { records: (Picked | Unreadable)[]; keys: string[] } {
  if (lines.length > maxReadingsOf(fields)) throw tooManyReadings(fields);
  const parser = new LineParser(columns, precision);
  return { records: lines.map((line) => parser.parse(line)), keys: [...parser.keys] };
}

class LineParser {
  readonly keys = new Set<string>();
  readonly #cellOf: Map<string, number>;
  readonly #blank: unknown[];
  /** The keys of the line before, as written and with their `=`. Most lines repeat them. */
  readonly #usual: { lead: string; cell: number }[] = [];
  #line = '';
  #at = 0;

  constructor(
    columns: string[],
    readonly precision: TimePrecision,
  ) {
    this.#cellOf = new Map(columns.map((column, cell) => [column, cell]));
    this.#blank = columns.map(() => undefined);
  }

  parse(line: string): Picked | Unreadable {
    this.#line = line;
    this.#at = 0;
    const picked = new Picked(this.#blank.slice());
    const mistake = this.#readPairs(picked.cells) ?? this.#readTime(picked);
    return mistake ? new Unreadable(mistake) : picked;
  }

  #readPairs(cells: unknown[]): string | undefined {
    const line = this.#line;
    this.#readUntil(COMMA);
    let isField = false;
    for (let place = 0; ; place++) {
      if (line.charCodeAt(this.#at) !== COMMA) {
        if (isField) return undefined;
        isField = true;
        while (line.charCodeAt(this.#at + 1) === SPACE) this.#at++;
      }
      this.#at++;
      const cell = this.#readKey(place);
      if (cell === undefined) return `expected ${isField ? 'a field, such as flow=41.5' : 'a tag, such as site=north'}`;
      const start = this.#at;
      const value = isField ? this.#readFieldValue() : unescaped(this.#readUntil(COMMA));
      if (value === undefined)
        return `${quote(line.slice(start, this.#at))} is not a number, a boolean or text in quotes`;
      if (cell >= 0) cells[cell] = value;
    }
  }

  /** Returns the key's cell, or -1 for a key that is not wanted. */
  #readKey(place: number): number | undefined {
    const usual = this.#usual[place];
    const start = this.#at;
    if (usual !== undefined && this.#line.startsWith(usual.lead, start)) {
      this.#at += usual.lead.length;
      return usual.cell;
    }
    const key = unescaped(this.#readUntil(EQUALS));
    if (key === '' || this.#line.charCodeAt(this.#at++) !== EQUALS) return undefined;
    if (this.keys.size < MAX_KEYS) this.keys.add(key);
    const cell = this.#cellOf.get(key) ?? -1;
    if (place < MAX_USUAL_KEYS) this.#usual[place] = { lead: this.#line.slice(start, this.#at), cell };
    return cell;
  }

  #readFieldValue(): unknown {
    const line = this.#line;
    if (line.charCodeAt(this.#at) === QUOTE) {
      const start = ++this.#at;
      while (this.#at < line.length && line.charCodeAt(this.#at) !== QUOTE)
        this.#at += line.charCodeAt(this.#at) === BACKSLASH ? 2 : 1;
      return this.#at++ < line.length ? line.slice(start, this.#at - 1).replace(/\\(["\\])/g, '$1') : undefined;
    }
    const text = this.#readUntil(COMMA);
    if (NUMBER.test(text)) {
      if (text.charCodeAt(text.length - 1) <= 0x39) return Number(text);
      const digits = text.slice(0, -1);
      return Number.isSafeInteger(Number(digits)) ? Number(digits) : digits;
    }
    if (/^(t|true|f|false)$/i.test(text)) return /^t/i.test(text);
    return /^[+-]?(nan|inf(inity)?)$/i.test(text) ? Number.NaN : undefined;
  }

  /** Reads up to a space, a comma or `stop`, unless a backslash escapes it. */
  #readUntil(stop: number): string {
    const [line, start] = [this.#line, this.#at];
    let at = start;
    for (; at < line.length; at++) {
      const code = line.charCodeAt(at);
      if (code === SPACE || code === COMMA || code === stop) break;
      if (code === BACKSLASH) at++;
    }
    this.#at = at;
    return line.slice(start, at);
  }

  #readTime(picked: Picked): string | undefined {
    const text = this.#line.slice(this.#at).trim();
    picked.isUntimed = text === '';
    if (picked.isUntimed) return undefined;
    if (!/^-?\d{1,19}$/.test(text)) return `expected a timestamp, but found ${quote(text)}`;
    const [finerDigits, unitMs] = UNITS[this.precision];
    const cut = Math.max(0, text.length - finerDigits);
    picked.sentMs = Number(text.slice(0, cut)) * unitMs;
    picked.nanoseconds = Number(text.slice(cut)) * 10 ** (6 - finerDigits);
    if (picked.sentMs >= EARLIEST_MS && picked.sentMs < LATEST_MS) return undefined;
    return `the timestamp ${text} is not between 1971 and 2262 at the precision ${this.precision || 'ns'}; set "precision" to its unit`;
  }
}

function unescaped(text: string): string {
  return text.includes('\\') ? text.replace(/\\([ ,=\\])/g, '$1') : text;
}
