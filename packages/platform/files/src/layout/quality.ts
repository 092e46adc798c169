// What historians and operator panels write beside their readings, and that is no reading.
import { parseBooleanWord } from '@portent/text/cells';
import { type FileContext, IssueCount } from '../context.ts';
import { type Cell, type Row, type RowChunk, textOf } from '../formats/grid.ts';
import { isValueName, words } from './names.ts';
import { filterRows, type Sheet } from './sheet.ts';

const QUALITY_NAME = /^(?:(.*?) )??(?:is )?(quality|qualität|status|status code|good|valid|validity|bad|invalid)$/;
/** Other flags of a value, as the PI Web API names them. */
const FLAG_NAME = /^(questionable|substituted|annotated|value (value|name|is system))$/;
/** OPC's statuses, such as `Bad` and `BadNotConnected`. */
const BAD = /^(Bad|BAD|bad)(?![a-z])/;
/** In classic OPC, 192 is good and a quality under 64 is bad. */
const [OPC_GOOD, OPC_UNCERTAIN] = [192, 64];
/** Such as `$RT_OFF$` and `$RT_COUNT$`, which WinCC writes in place of a tag. */
const STATUS_MARKER = /^\$[A-Z][A-Z_]*\$$/;

export function withoutStatusRows(sheet: Sheet, context: FileContext): Sheet {
  const isMarker = ([first]: Row) => typeof first === 'string' && first[0] === '$' && STATUS_MARKER.test(first);
  async function* chunks(): AsyncIterable<RowChunk> {
    const markers = new IssueCount();
    for await (const chunk of sheet.chunks()) {
      for (const [at, row] of chunk.rows.entries()) if (isMarker(row)) markers.add(chunk.lines[at], row[0]);
      yield markers.count > 0 ? filterRows(chunk, (row) => !isMarker(row)) : chunk;
    }
    context.noteTally(markers, 'status marker', (amount) => `Skipped ${amount}`);
  }
  const head = filterRows(sheet.head, (row) => !isMarker(row));
  return head.rows.length === 0 ? sheet : { ...sheet, head, chunks };
}

/**
 * A historian writes a stale value or a zero where it had no reading, and marks it as bad in another column. Such
 * values become missing. A bare "Status" may describe the machine and not the reading, so it counts only beside
 * "Value".
 */
export function withoutBadValues(sheet: Sheet, context: FileContext): Sheet {
  const names = sheet.names.map(words);
  const pairs = names.flatMap((name, qualityAt) => {
    const [, subject, word] = QUALITY_NAME.exec(name) ?? [];
    const valueAt = names.findIndex((other) =>
      subject ? [subject, `${subject} value`].includes(other) : isValueName(other),
    );
    if (!word || valueAt < 0) return [];
    const isBadFlag = flagReader(word, sheet.head.rows.map((row) => textOf(row[qualityAt])).filter(Boolean));
    return [{ qualityAt, valueAt, isBadFlag }];
  });
  if (pairs.length === 0) return sheet;

  async function* chunks(): AsyncIterable<RowChunk> {
    const bad = new IssueCount();
    for await (const chunk of sheet.chunks()) {
      for (const [at, row] of chunk.rows.entries()) {
        for (const { qualityAt, valueAt, isBadFlag } of pairs) {
          const quality = textOf(row[qualityAt]);
          if (quality === '' || !(BAD.test(quality) || isBadFlag?.(quality))) continue;
          row[valueAt] = Infinity;
          bad.add(chunk.lines[at], row[qualityAt]);
        }
      }
      yield chunk;
    }
    context.noteTally(bad, 'value', (amount) => `Took ${amount} that the file marks as bad for missing`);
  }
  const flags = pairs.filter(({ isBadFlag }) => isBadFlag).map(({ qualityAt }) => qualityAt);
  const others = names.flatMap((name, at) => (FLAG_NAME.test(name) ? at : []));
  return { ...sheet, chunks, qualityColumns: [...flags, ...others] };
}

/** Tells a bad value by a flag or a number. Undefined if the column holds neither, or may be about the machine. */
function flagReader(word: string, samples: string[]): ((quality: string) => boolean) | undefined {
  const flagOf = (cell: Cell) => (cell === '0' || cell === '1' ? Number(cell) : parseBooleanWord(cell));
  if (word.startsWith('status')) return undefined;
  // "Good" and "Bad" may also count parts.
  const isFlags = samples.every((sample) => !Number.isNaN(flagOf(sample)));
  const badFlag = word === 'bad' || word === 'invalid' ? 1 : 0;
  if (!word.startsWith('qual')) return isFlags ? (quality) => flagOf(quality) === badFlag : undefined;
  if (samples.includes(String(OPC_GOOD))) return (quality) => Number(quality) < OPC_UNCERTAIN;
  // A quality of 0 is good in OPC UA and bad elsewhere, so only words count.
  const isWords = samples.length > 0 && samples.every((sample) => !Number.isNaN(parseBooleanWord(sample)));
  return isWords ? (quality) => flagOf(quality) === 0 : undefined;
}
