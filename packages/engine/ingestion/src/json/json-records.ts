import { messageOf, PortentError } from '@portent/errors';
import { checkNesting, parseDeviceJson } from '@portent/text';

/** Stands in a list of records for a line that is not JSON. */
export class Unreadable {
  constructor(readonly reason: string) {}
}

export type BodyFormat = 'json' | 'ndjson' | 'table';

const FORMATS = new Map<string, BodyFormat>([
  ['application/json', 'json'],
  ['application/x-ndjson', 'ndjson'],
  ['application/ndjson', 'ndjson'],
  ['application/jsonl', 'ndjson'],
  ['application/x-jsonlines', 'ndjson'],
  ['text/csv', 'table'],
  ['application/csv', 'table'],
  ['text/tab-separated-values', 'table'],
]);
/** The content types that tools send by default. */
const UNTYPED = ['', 'text/plain', 'application/octet-stream', 'application/gzip', 'application/x-www-form-urlencoded'];
export const MAX_RECORDS = 1_000_000;
/** A carriage return ends a line, unless it is space within a value. */
const RETURN_BETWEEN_RECORDS = /(?<![,[:\s])\r+(?=[{[])/g;
/** An object on the first line, or a list on the first line and another below it. */
const STARTS_WITH_WHOLE_LINE = /^\s*(\{[^\n]*\}\s*\n|\[[^\n]*\][ \t\r]*\n\s*\[)/;
const LOST_LINE_BREAKS = ' It has no line breaks; with curl, use --data-binary in place of -d.';

export function formatOf(contentType: string | undefined, body: Buffer): BodyFormat {
  const type = (contentType ?? '').split(';')[0].trim().toLowerCase();
  const format = FORMATS.get(type);
  if (!format && !UNTYPED.includes(type)) {
    throw new PortentError(
      'unsupported',
      `Cannot read ${type}. Send application/json, application/x-ndjson or text/csv.`,
    );
  }
  if (body.length === 0) throw new PortentError('invalid', 'The body is empty. Send JSON, NDJSON or CSV.');
  if (format === 'table' && !body.includes('\n') && !body.includes('\r')) {
    throw new PortentError('invalid', `The body is not a table.${LOST_LINE_BREAKS}`);
  }
  // The first printable character, whatever the byte-order mark or the width of characters.
  const first = body.subarray(0, 1024).find((byte) => byte > 0x20 && byte < 0x7f);
  return format ?? (first === 0x5b || first === 0x7b ? 'json' : 'table');
}

/**
 * Parses a JSON object, a JSON list, or one object on each line. Only in the last form does a broken record spare the
 * others.
 */
export function parseRecords(sent: string, format: 'json' | 'ndjson'): unknown[] {
  const text = sent.includes('\r') ? sent.replace(RETURN_BETWEEN_RECORDS, '\n') : sent;
  let records: unknown[];
  try {
    const parsed = format === 'json' ? parseJson(text) : parseLines(text);
    records = Array.isArray(parsed) ? parsed : [parsed];
  } catch (error) {
    if (!STARTS_WITH_WHOLE_LINE.test(text) || format === 'ndjson') {
      if (error instanceof PortentError) throw error;
      throw new PortentError(
        'invalid',
        `The body is not valid JSON: ${messageOf(error)}. Nothing of it was kept.${text.includes('}{') ? LOST_LINE_BREAKS : ''}`,
      );
    }
    records = parseLines(text);
  }
  if (records.length > MAX_RECORDS) throw tooMany();
  return records;
}

function parseJson(text: string): unknown {
  checkNesting(text);
  return parseDeviceJson(text);
}

function parseLines(text: string): unknown[] {
  const lines = text.split('\n', 2 * MAX_RECORDS + 1);
  if (lines.length > 2 * MAX_RECORDS) throw tooMany();
  return lines.flatMap((line, index) => {
    if (line.trim() === '') return [];
    try {
      // A gateway sends a list in each message, and a capture has a message on each line.
      const parsed = parseJson(line);
      return Array.isArray(parsed) && typeof parsed[0] === 'object' ? parsed : [parsed];
    } catch (error) {
      return [
        new Unreadable(
          `line ${index + 1} is not valid JSON: ${messageOf(error)}${line.includes('}{') ? `.${LOST_LINE_BREAKS}` : ''}`,
        ),
      ];
    }
  });
}

function tooMany(): PortentError {
  return new PortentError('too-large', `A request may hold ${MAX_RECORDS} records at most. Send less in each.`);
}
