import { quote, suggest } from '@portent/errors';
import { formatCount } from '@portent/text';
import { kindOf } from '../cells/kind.ts';
import { type FileContext, IssueCount, listed } from '../context.ts';
import {
  type Cell,
  type Grid,
  isBlank,
  type Row,
  type RowChunk,
  rowText,
  textOf,
  usualWidth,
} from '../formats/grid.ts';
import { openGrids } from '../formats/open-grids.ts';
import { HEAD_CELLS, HEAD_ROWS } from '../limits.ts';
import { type Source, spell } from '../options.ts';
import { findHeader, type Header, nameOf } from './header.ts';
import { findName } from './names.ts';

const COMMENT = /^(#|\/\/)(?!\d)/;

/** A grid with its header found: named columns, and the rows that are data. */
export interface Sheet extends Pick<Grid, 'format' | 'delimiter' | 'types'> {
  /** Unique and never empty. */
  names: string[];
  /** True for a column that the file gives no name. */
  unnamed: boolean[];
  /** From a row of units below the header. */
  units: (string | undefined)[];
  /** The rows above the data, other than the names. */
  preamble: string[];
  /** The positions of columns that say whether a value is good. */
  qualityColumns?: number[];
  /** The first data rows. Its progress is 1 when they are all there is. */
  head: RowChunk;
  chunks(): AsyncIterable<RowChunk>;
}

export async function openSheet(source: Source, context: FileContext): Promise<Sheet> {
  const grids = await openGrids(source, context);
  let best: { grid: Grid; top: RowChunk; score: number } | undefined;
  for (const grid of grids) {
    const top = await firstRows(nonBlank(grid));
    const timedRows = grids.length > 1 ? top.rows.filter((row) => row.some((cell) => kindOf(cell) === 'time')) : [];
    const score = timedRows.length * HEAD_ROWS + top.rows.length;
    if (!best || score > best.score) best = { grid, top, score };
  }
  if (!best || best.top.rows.length === 0) throw context.error('The file is empty: it has no rows.');
  const { grid, top } = best;
  if (grids.length > 1) {
    const others = grids.filter((other) => other !== grid).map((other) => other.sheetName ?? '');
    const flag = spell(context.options, 'sheet', 'NAME');
    context.note(`Read the sheet ${quote(grid.sheetName)}, and not ${listed(others)}. Choose another with ${flag}.`);
  }

  const header: Header = grid.columns
    ? { namesAt: -1, dataAt: 0, names: grid.columns, units: [] }
    : findHeader(top.rows, context.options.knownNames);
  const written = namesForData(header, top, grid, context);
  const names = uniqueNames(written);
  if (!grid.columns) noteHeader(header, top, context);
  const chunks = () => (grid.columns ? nonBlank(grid) : dataRows(grid, header, top.rows, context));
  const head = await firstRows(chunks());
  if (head.rows.length === 0 && !context.options.isEventLog) {
    throw context.error(`There are no data rows, only text that starts ${quote(rowText(top.rows[0]))}.`);
  }
  return {
    format: grid.format,
    delimiter: grid.delimiter,
    types: grid.types,
    names,
    unnamed: written.map((name) => name.trim() === ''),
    units: header.units,
    preamble: top.rows.slice(0, header.dataAt).flatMap((row, at) => (at === header.namesAt ? [] : [rowText(row)])),
    head,
    chunks,
  };
}

/** The columns that an option names: one, or several joined by commas. Undefined when the option is not set. */
export function columnsOf(
  option: 'timeColumn' | 'entityColumn',
  sheet: Sheet,
  context: FileContext,
): number[] | undefined {
  const asked = context.options[option];
  if (asked === undefined) return undefined;
  const found = findColumns(sheet.names, asked);
  if (found) return found;
  const flag = spell(context.options, option, quote(asked));
  throw context.error(`${flag} names no column. ${suggest(asked, sheet.names)}`);
}

export function findColumns(names: string[], wanted: string): number[] | undefined {
  const whole = findName(names, wanted);
  const found = whole >= 0 ? [whole] : wanted.split(',').map((part) => findName(names, part));
  return found.includes(-1) ? undefined : found;
}

async function* nonBlank(grid: Grid): AsyncIterable<RowChunk> {
  for await (const chunk of grid.chunks()) yield filterRows(chunk, (row) => !row.every(isBlank));
}

export function filterRows(chunk: RowChunk, keep: (row: Row, line: number) => boolean): RowChunk {
  const kept: RowChunk = { rows: [], lines: [], progress: chunk.progress };
  for (let at = 0; at < chunk.rows.length; at++) {
    if (!keep(chunk.rows[at], chunk.lines[at])) continue;
    kept.rows.push(chunk.rows[at]);
    kept.lines.push(chunk.lines[at]);
  }
  return kept;
}

async function firstRows(chunks: AsyncIterable<RowChunk>): Promise<RowChunk> {
  const head: RowChunk = { rows: [], lines: [], progress: 0 };
  let cells = 0;
  for await (const { rows, lines } of chunks) {
    for (const [at, row] of rows.entries()) {
      if (head.rows.length >= HEAD_ROWS || cells >= HEAD_CELLS) return head;
      head.rows.push(row);
      head.lines.push(lines[at]);
      cells += row.length;
    }
  }
  return { ...head, progress: 1 };
}

/** The header's names, with empty ones added where the data is wider. */
function namesForData({ names, namesAt, dataAt }: Header, top: RowChunk, grid: Grid, context: FileContext): string[] {
  const rows = top.rows.slice(dataAt);
  const width = usualWidth(rows.map((row) => row.findLastIndex((cell) => !isBlank(cell)) + 1));
  const named = names.findLastIndex((name) => name !== '') + 1;
  if (grid.delimiter === ' ' && rows.length > 0 && rows.every((row) => row.length < named)) {
    const problem = `The header has ${named} words for ${width} columns, and only spaces part them.`;
    throw context.errorAt(top.lines[namesAt], `${problem} Put two spaces or a tab between the names.`);
  }
  if (width <= named) return namesAt >= 0 ? names.slice(0, named) : names;
  const wide = rows.findIndex((row) => row.length > names.length && /^\d+$/.test(textOf(row[width - 1])));
  const hasPoints = rows.some((row) => row.some((cell) => /^\s*-?\d+\.\d+\s*$/.test(String(cell))));
  if (namesAt >= 0 && grid.delimiter === ',' && wide >= 0 && !hasPoints) {
    throw context.errorAt(
      top.lines[dataAt + wide],
      `The row has ${width} cells and the header ${named}: ${quote(rows[wide].join())}. If its numbers have decimal commas, export it again with ";" between the columns; if not, name every column.`,
    );
  }
  // R writes row names under no heading at all.
  const hasRowNames = width === names.length + 1 && rows.every((row, at) => textOf(row[0]) === String(at + 1));
  return hasRowNames ? ['', ...names] : Array.from({ length: width }, (_, at) => names[at] ?? '');
}

function uniqueNames(written: string[]): string[] {
  const reserved = new Set(written);
  const used = new Set<string>();
  return written.map((given, at) => {
    const base = given.trim() || `column_${at + 1}`;
    let name = base;
    for (let copy = 2; used.has(name) || (name !== given && reserved.has(name)); copy++) name = `${base}_${copy}`;
    used.add(name);
    return name;
  });
}

function noteHeader({ namesAt, dataAt, names }: Header, top: RowChunk, context: FileContext): void {
  const above = namesAt < 0 ? dataAt : namesAt;
  const below = namesAt < 0 ? 0 : dataAt - namesAt - 1;
  const { place } = context;
  if (namesAt < 0) context.note('Found no header, so the columns are called column_1, column_2 and so on.');
  if (above > 0)
    context.note(`Skipped ${formatCount(above, place)} above the table, which starts at ${place} ${top.lines[above]}.`);
  if (below > 0) {
    const first = `${place} ${top.lines[namesAt + 1]}: ${quote(rowText(top.rows[namesAt + 1]))}`;
    context.note(`Took ${formatCount(below, place)} below the header for units or remarks (${first}).`);
  }
  const repeated = new Set(names.filter((name, at) => name !== '' && names.indexOf(name) < at));
  if (repeated.size > 0) context.note(`Repeats of the name ${listed([...repeated])} end in _2, _3 and so on.`);
}

/** Leaves out what is no data. Where exports were joined, later headers may put the columns in another order. */
async function* dataRows(grid: Grid, header: Header, topRows: Row[], context: FileContext): AsyncIterable<RowChunk> {
  const names = (topRows[header.namesAt] ?? []).map(nameOf);
  // Checking this one column is enough to accept nearly every row.
  const probe = (topRows[header.dataAt] ?? []).findIndex(
    (cell, at) => startsLikeNumber(cell) && !startsLikeNumber(names[at]),
  );
  const known = new Set(names.filter((name) => kindOf(name) === 'text'));
  const above = new Set<string>();
  const remarks = new IssueCount();
  const headers = new IssueCount();
  let skipped = 0;
  let order: number[] | undefined;

  const isData = (row: Row, line: number): boolean => {
    if (skipped < header.dataAt) {
      if (skipped++ !== header.namesAt) above.add(rowText(row));
      return false;
    }
    if (row.length > 1 && startsLikeNumber(row[probe]) && (probe === 0 || !COMMENT.test(String(row[0])))) return true;
    const repeatedNames = row.reduce<number>((sum, cell) => sum + Number(known.has(textOf(cell))), 0);
    if (repeatedNames >= Math.max(2, known.size / 2)) {
      const later = row.map(nameOf);
      const added = later.filter((name) => name !== '' && !names.includes(name));
      if (added.length > 0) context.note(`Left out ${listed(added)}, which only a later header names.`);
      order = later.join() === names.join() ? undefined : names.map((name) => later.indexOf(name));
      headers.add(line);
      return false;
    }
    const isComment = COMMENT.test(textOf(row[0])) && kindOf(row[0]) !== 'missing';
    const hasValue =
      !isComment && row.some((cell) => startsLikeNumber(cell) || ['number', 'time'].includes(kindOf(cell)));
    // A full row of words is a bad reading, which the caller must get to refuse; a remark is shorter.
    const [cells, least] = context.options.keepsShortRows ? [row, 1] : [row.filter((cell) => !isBlank(cell)), 2];
    const isFull = !isComment && cells.length >= Math.max(least, header.names.length);
    if ((hasValue || isFull) && (above.size === 0 || headers.count === 0 || !above.has(rowText(row)))) return true;
    remarks.add(line, rowText(row));
    return false;
  };

  for await (const chunk of grid.chunks()) {
    yield filterRows(chunk, (row, line) => {
      if (row.every(isBlank) || !isData(row, line)) return false;
      if (order) row.splice(0, row.length, ...order.map((from) => row[from] ?? ''));
      return true;
    });
  }
  context.noteTally(headers, 'repeated header', (amount) => `Skipped ${amount}`);
  context.noteTally(remarks, context.place, (amount) => `Skipped ${amount} of remarks`);
}

function startsLikeNumber(cell: Cell | undefined): boolean {
  return typeof cell === 'number' || (cell !== undefined && /^ ?-?\d/.test(cell));
}

/** True when a row has more values than there are columns, so that none of them can be trusted to be in place. */
export function isOverlong(row: Row, width: number): boolean {
  return row.length > width && row.slice(width).some((cell) => kindOf(cell) === 'number');
}
