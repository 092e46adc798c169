import { posix } from 'node:path';
import { quote, suggest } from '@portent/errors';
import { DAY_MS, isoTime } from '@portent/time';
import { fromSerialDate } from '../cells/stamp.ts';
import type { FileContext } from '../context.ts';
import { MAX_COLUMNS } from '../limits.ts';
import { type Bytes, readWhole } from './bytes.ts';
import type { Cell, Grid, Row, RowChunk } from './grid.ts';
import { type Archive, openArchive } from './xlsx-archive.ts';

const WORKBOOK = 'xl/workbook.xml';
const DAYS_FROM_1900_TO_1904 = 1462;
const LAST_SERIAL_DATE = 2_958_465;
const MAX_SHEETS_TRIED = 20;

/** What the cells of every sheet refer to. */
interface Workbook {
  sheets: { name: string; path: string; isHidden: boolean }[];
  strings: string[];
  /** By style number: whether the style shows a number as a date or time. */
  timeStyles: boolean[];
  serialOffsetDays: number;
}

/** The sheet that was asked for, or else the visible sheets. */
export async function openWorkbook(bytes: Bytes, context: FileContext): Promise<Grid[]> {
  const archive = await openArchive(await readWhole(bytes.chunks(), context), context);
  if (!archive.has(WORKBOOK)) {
    throw context.error('This is a zip archive but no xlsx workbook. Unpack it, or save it as CSV.', 'unsupported');
  }
  const workbook = await readWorkbook(archive);
  const asked = context.options.sheet;
  const sheets = workbook.sheets.filter((sheet) =>
    asked === undefined ? !sheet.isHidden : sheet.name.toLowerCase() === asked.toLowerCase(),
  );
  if (sheets.length === 0) {
    const names = workbook.sheets.map((sheet) => sheet.name);
    const missing = asked === undefined ? 'visible sheet' : `sheet ${quote(asked)}`;
    throw context.error(`The workbook has no ${missing}. ${suggest(asked ?? '', names)}`);
  }
  return sheets.slice(0, MAX_SHEETS_TRIED).map((sheet) => ({
    format: 'xlsx',
    sheetName: sheet.name,
    chunks: () => readRows(archive, sheet.path, workbook, context),
  }));
}

async function readWorkbook(archive: Archive): Promise<Workbook> {
  const paths = new Map<string, string>();
  await archive.read('xl/_rels/workbook.xml.rels', {
    open(name, { Id, Target = '' }) {
      if (name === 'Relationship') paths.set(Id, posix.resolve('/xl', Target).slice(1));
    },
  });
  const sheets: Workbook['sheets'] = [];
  let serialOffsetDays = 0;
  await archive.read(WORKBOOK, {
    open(name, attributes) {
      if (name === 'workbookPr' && /^(1|true)$/.test(attributes.date1904)) serialOffsetDays = DAYS_FROM_1900_TO_1904;
      if (name !== 'sheet') return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1] ?? '';
      sheets.push({
        name: attributes.name ?? '',
        path: paths.get(id) ?? '',
        isHidden: /hidden/i.test(attributes.state),
      });
    },
  });
  return { sheets, serialOffsetDays, strings: await readStrings(archive), timeStyles: await readTimeStyles(archive) };
}

async function readStrings(archive: Archive): Promise<string[]> {
  const strings: string[] = [];
  let inText = false;
  let inPhonetic = false;
  await archive.read('xl/sharedStrings.xml', {
    open(name) {
      if (name === 'si') strings.push('');
      if (name === 'rPh') inPhonetic = true;
      inText = name === 't' && !inPhonetic;
    },
    text(text) {
      if (inText) strings[strings.length - 1] += text;
    },
    close(name) {
      if (name === 'rPh') inPhonetic = false;
      inText = false;
    },
  });
  return strings;
}

async function readTimeStyles(archive: Archive): Promise<boolean[]> {
  const codes = new Map<number, string>();
  const styles: boolean[] = [];
  let inCellStyles = false;
  await archive.read('xl/styles.xml', {
    open(name, { numFmtId, formatCode = '' }) {
      const id = Number(numFmtId);
      if (name === 'numFmt') codes.set(id, formatCode.slice(0, 255).replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, ''));
      if (name === 'cellXfs') inCellStyles = true;
      if (name !== 'xf' || !inCellStyles) return;
      const code = codes.get(id);
      const isBuiltIn =
        (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 58 && id !== 48 && id !== 49);
      styles.push(code === undefined ? isBuiltIn : /[ymdhs]/i.test(code));
    },
    close(name) {
      if (name === 'cellXfs') inCellStyles = false;
    },
  });
  return styles;
}

async function* readRows(
  archive: Archive,
  path: string,
  book: Workbook,
  context: FileContext,
): AsyncIterable<RowChunk> {
  let rows: Row[] = [];
  let lines: number[] = [];
  let row: Row = [];
  let line = 0;
  let column = -1;
  let cell: Record<string, string> = {};
  let content = '';
  let inValue = false;
  const pieces = archive.stream(path, {
    open(name, attributes) {
      inValue = name === 'v' || name === 't';
      if (name === 'row') [row, line, column] = [[], Number(attributes.r) || line + 1, -1];
      if (name === 'c') [cell, content, column] = [attributes, '', attributes.r ? columnOf(attributes.r) : column + 1];
    },
    text(text) {
      if (inValue) content += text;
    },
    close(name) {
      inValue = false;
      if (name === 'c' && content !== '') {
        if (column >= MAX_COLUMNS) throw context.errorAt(line, `There are over ${MAX_COLUMNS} columns.`, 'too-large');
        while (row.length < column) row.push('');
        row[column] = toCell(content, cell.t, Number(cell.s ?? 0), book);
      } else if (name === 'row') {
        rows.push(row);
        lines.push(line);
      }
    },
  });
  for await (const progress of pieces) {
    yield { rows, lines, progress };
    [rows, lines] = [[], []];
  }
}

/** `AB7` is column 27. */
function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) column = column * 26 + reference.charCodeAt(at) - 64;
  return column - 1;
}

function toCell(content: string, type: string | undefined, style: number, book: Workbook): Cell {
  if (type === 's') return book.strings[Number(content)] ?? '';
  if (type === 'b') return content === '1' ? 'true' : 'false';
  const value = Number(content);
  if ((type !== undefined && type !== 'n') || Number.isNaN(value)) return content;
  if (!book.timeStyles[style] || value < 0 || value > LAST_SERIAL_DATE - DAYS_FROM_1900_TO_1904) return value;
  if (value < 1) return isoTime(Math.round(value * DAY_MS)).slice(11, -1);
  const text = isoTime(fromSerialDate(value + book.serialOffsetDays));
  return text.slice(0, Number.isInteger(value) ? 10 : -1);
}
