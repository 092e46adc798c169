import { isUnit } from '@portent/text/cells';
import { type CellKind, kindOf } from '../cells/kind.ts';
import { isBlank, type Row, textOf, usualWidth } from '../formats/grid.ts';
import { findName, isTimeName } from './names.ts';

const MAX_HEADER_ROWS = 30;
const RUN_OF_DATA_ROWS = 3;

/** Where the table sits among the first rows of a file. */
export interface Header {
  /** -1 when the file has no header. */
  namesAt: number;
  dataAt: number;
  /** Empty for a column that has no name. */
  names: string[];
  units: (string | undefined)[];
}

/** How a row compares with what the table's columns mostly hold. */
interface Fit {
  agreeing: number;
  worded: number;
  hasTime: boolean;
  hasTimeName: boolean;
}

/**
 * Finds the data first, as the first run of rows that look like the bulk of the file, and then the header among the
 * rows above it. Titles, export details and unit rows come in every shape; data rows are all alike.
 * `rows` has no blank rows.
 */
export function findHeader(rows: Row[], knownNames: string[] = []): Header {
  const kinds = rows.map((row) => row.map((cell) => kindOf(cell)));
  const hasValues = (row: CellKind[]) => row.some((kind) => kind !== 'text' && kind !== 'missing');
  const timed = kinds.filter((row) => row.includes('time'));
  const isTimed = timed.length > kinds.length / 4;
  // Without times, a row of data may be all words, as a header is.
  const isKnown = (row: Row) => knownNames.some((name) => findName(row.map(nameOf), name) >= 0);
  const knownAt = isTimed ? -1 : rows.slice(0, MAX_HEADER_ROWS).findIndex(isKnown);
  if (knownAt >= 0) return { namesAt: knownAt, dataAt: knownAt + 1, names: rows[knownAt].map(nameOf), units: [] };
  const bulk = isTimed ? timed : kinds.filter(hasValues);
  const width = usualWidth((bulk.length > 0 ? bulk : kinds).map((row) => row.length));
  const expected = expectedKinds(
    bulk.filter((row) => row.length >= width),
    width,
  );
  const typedCount = expected.filter(Boolean).length;
  const timeAt = expected.indexOf('time');
  const fits = rows.map((row, at) => fitOf(row, kinds[at], expected, timeAt));

  const isSolid = ({ agreeing, worded, hasTime, hasTimeName }: Fit) =>
    !hasTimeName && (timeAt < 0 || hasTime) && agreeing >= Math.min(2, typedCount) && agreeing > 2 * worded;
  const isData = (fit: Fit) => !fit.hasTimeName && (fit.hasTime || (fit.agreeing > 0 && fit.agreeing >= fit.worded));
  // A full row of names that includes the time's, right above a time, needs no run of rows to bear it out.
  const isSureHeader = (fit: Fit | undefined) => fit?.hasTimeName && fit.agreeing === 0 && fit.worded >= typedCount;
  const runAt = fits.findIndex((_, at) => fits.slice(at, at + RUN_OF_DATA_ROWS).every(isSolid));
  const belowHeaderAt = fits.findIndex((fit, at) => fit.hasTime && isSureHeader(fits[at - 1]));
  const isRepeat =
    runAt >= 0 &&
    runAt < belowHeaderAt &&
    (belowHeaderAt - runAt > MAX_HEADER_ROWS || fits.slice(0, runAt).some(isSureHeader));
  const solidAt =
    [isRepeat ? -1 : belowHeaderAt, runAt, fits.findIndex(isSolid), fits.findIndex(isData)].find((at) => at >= 0) ?? -1;
  if (solidAt < 0) {
    const namesAt = Math.max(
      0,
      rows.findIndex((row) => row.length === width),
    );
    return { namesAt, dataAt: namesAt + 1, names: rows[namesAt].map(nameOf), units: [] };
  }

  const canBeHeader = (at: number) => {
    const { agreeing, worded, hasTime, hasTimeName } = fits[at];
    const filled = rows[at].filter((cell) => !isBlank(cell)).length;
    if (hasTime || (filled < 2 && width > 1 && !(rows[at].length === width && isBlank(rows[at][0])))) return false;
    if (hasTimeName) return agreeing === 0 ? worded * 2 >= typedCount || filled >= 2 : filled * 2 > width;
    if (agreeing === 0) return worded * 2 >= typedCount;
    // Names may be numbers, such as depths or channels, but then the time column's is a word.
    return timeAt >= 0 && at === solidAt - 1 && filled >= width && !/\d|:$/.test(textOf(rows[at][timeAt]));
  };
  const possible = [...Array(solidAt).keys()].filter(canBeHeader).slice(-MAX_HEADER_ROWS);
  // A row such as "Delta_X 0.5 0.5" is a setting of an instrument, and the names come below all of those.
  const lastSettingAt = fits
    .slice(0, solidAt)
    .findLastIndex((fit, at) => timeAt < 0 && fit.agreeing > 0 && kinds[at][0] === 'text');
  const belowSettings = possible.filter((at) => at > lastSettingAt);
  const candidates = belowSettings.length > 0 ? belowSettings : possible;
  const score = (at: number) => nameScore(rows[at], fits[at], width) + at / (solidAt * 100);
  const namesAt = candidates.reduce((best, at) => (best < 0 || score(at) > score(best) ? at : best), -1);

  if (namesAt < 0) {
    let dataAt = solidAt;
    while (dataAt > 0 && fits[dataAt - 1].hasTime && rows[dataAt - 1].length >= width) dataAt--;
    return { namesAt, dataAt, names: Array(width).fill(''), units: [] };
  }
  // A bad first row of data can look like a row of units, but it names an entity that later rows also name.
  const sharesLabel = (row: Row) =>
    row.some((cell, column) => !expected[column] && !isBlank(cell) && cell === rows[solidAt][column]);
  const dataAt = fits.findIndex((fit, at) => at > namesAt && (at === solidAt || isData(fit) || sharesLabel(rows[at])));
  const unitRow = rows
    .slice(namesAt + 1, dataAt)
    .find((row, at) => unitShare(row) > 0 || (at === 0 && row.length >= width));
  const above = namesAt > 0 && fits[namesAt - 1].agreeing === 0 ? rows[namesAt - 1] : [];
  return {
    namesAt,
    dataAt,
    names: withGroups(rows[namesAt].map(nameOf), above),
    units: (unitRow ?? []).map(
      (cell) =>
        textOf(cell)
          .replace(/^[[(]|[\])]$/g, '')
          .replace(/^[-=:+]+$/, '') || undefined,
    ),
  };
}

export function nameOf(cell: Row[number], at: number): string {
  const name = textOf(cell).replace(/\s+/g, ' ');
  return at === 0 ? name.replace(/^# ?(?=\p{L})/u, '') : name;
}

/** For each column, the kind of most of its cells; undefined where that is text, which a header resembles. */
function expectedKinds(bulk: CellKind[][], width: number): (CellKind | undefined)[] {
  return Array.from({ length: width }, (_, column) => {
    const count = (kind: CellKind) => bulk.reduce((sum, row) => sum + Number(row[column] === kind), 0);
    const counts = (['time', 'number', 'boolean', 'text'] as const).map((kind) => ({ kind, count: count(kind) }));
    const [most] = counts.sort((a, b) => b.count - a.count);
    return most.count > 0 && most.kind !== 'text' ? most.kind : undefined;
  });
}

function fitOf(row: Row, kinds: CellKind[], expected: (CellKind | undefined)[], timeAt: number): Fit {
  const fit = { agreeing: 0, worded: 0, hasTime: kinds[timeAt] === 'time', hasTimeName: false };
  for (const [column, kind] of expected.entries()) {
    if (!kind) continue;
    if (kinds[column] === kind) fit.agreeing++;
    else if (kinds[column] === 'text' || kinds[column] === 'boolean' || textOf(row[column]) === '#') {
      fit.worded++;
      fit.hasTimeName ||= !fit.hasTime && isTimeName(textOf(row[column]));
    }
  }
  return fit;
}

/** Names fill the row and differ from each other; units, groups and types repeat or leave gaps. */
function nameScore(row: Row, fit: Fit, width: number): number {
  const cells = row.map(textOf).filter(Boolean);
  const filled = Math.min(cells.length, width) / Math.max(cells.length, width);
  const distinct = new Set(cells).size / cells.length;
  const isAnnotation = /^#\w/.test(cells[0]) && !fit.hasTimeName;
  return 2 * filled + distinct + (fit.hasTimeName ? 1 : 0) - 1.5 * unitShare(row) - (isAnnotation ? 1 : 0);
}

function unitShare(row: Row): number {
  const cells = row.map(textOf).filter(Boolean);
  return cells.filter((cell) => isUnit(cell) || /^[[(].*[\])]$|^-$/.test(cell)).length / cells.length;
}

/** Names that are repeated or absent take the name above them, which a merged cell writes only once. */
function withGroups(names: string[], above: Row): string[] {
  if (above.filter((cell) => !isBlank(cell)).length < 2) return names;
  let group = '';
  return names.map((name, at) => {
    group = textOf(above[at]) || group;
    if (name === '') return textOf(above[at]).startsWith('#') ? '' : textOf(above[at]);
    return names.indexOf(name) === names.lastIndexOf(name) ? name : `${group} ${name}`.trim();
  });
}
