import { quote, suggest } from '@portent/errors';
import { isMissing } from './cells/markers.ts';
import { FileContext } from './context.ts';
import { type Grid, isBlank, type Row, type RowChunk, textOf } from './formats/grid.ts';
import { openGrids } from './formats/open-grids.ts';
import { Column, observeRows } from './layout/column.ts';
import { numberReader } from './layout/decimal.ts';
import { findName } from './layout/names.ts';
import type { ReadOptions, Source } from './options.ts';

export interface ListColumns {
  /** What the column of ids may be called, the most usual first. Records have the id under that first name. */
  ids: string[];
  values: { name: string; type: 'number' | 'boolean' | 'string' }[];
}

/**
 * Reads a table without times, such as a list of devices, into memory. Empty cells are left out, and a number that
 * cannot be read stays as its text. Names and data look alike in such a table, so its header is the row that names the id.
 */
export async function readList(
  source: Source,
  wanted: ListColumns,
  options: ReadOptions = {},
): Promise<{ records: Record<string, unknown>[]; notes: string[] }> {
  const context = new FileContext(source, options);
  const idAt = (names: string[]) => wanted.ids.map((id) => findName(names, id)).find((at) => at >= 0);
  for (const grid of await openGrids(source, context)) {
    const table = await tableOf(grid, (names) => idAt(names) !== undefined);
    if (!table) continue;
    const { names, data } = table;
    const columns = names.map((name, at) => new Column(at, name));
    observeRows(columns, data, 0);

    const readers = [
      { name: wanted.ids[0], type: 'string', at: idAt(names) ?? -1 },
      ...wanted.values.map((value) => ({ ...value, at: findName(names, value.name) })),
    ]
      .filter(({ at }) => at >= 0)
      .map(({ name, type, at }) => ({
        name,
        at,
        readNumber: type === 'number' ? numberReader(columns[at], columns, grid, context) : undefined,
      }));
    for (const [at, name] of names.entries()) {
      if (name === '' || readers.some((reader) => reader.at === at)) continue;
      context.note(
        `Left out the column ${quote(name)}. ${suggest(
          name,
          wanted.values.map((value) => value.name),
        )}`,
      );
    }

    const recordOf = (row: Row) =>
      readers.flatMap(({ name, at, readNumber }) => {
        if (isBlank(row[at]) || (readNumber && isMissing(row[at]))) return [];
        const number = readNumber?.(row[at]) ?? Number.NaN;
        return [[name, Number.isNaN(number) ? textOf(row[at]).normalize() : number]];
      });
    return { records: data.rows.map((row) => Object.fromEntries(recordOf(row))), notes: context.notes };
  }
  throw context.error(`There is no header with a column for the id. Call it ${wanted.ids.join(' or ')}.`);
}

async function tableOf(
  grid: Grid,
  isHeader: (cells: string[]) => boolean,
): Promise<{ names: string[]; data: RowChunk } | undefined> {
  let names = grid.columns;
  const data: RowChunk = { rows: [], lines: [], progress: 1 };
  for await (const { rows, lines } of grid.chunks()) {
    for (const [at, row] of rows.entries()) {
      const cells = row.map(textOf);
      if (!names && isHeader(cells)) names = cells;
      if (!names || row.every(isBlank) || cells.join() === names.join()) continue;
      data.rows.push(row);
      data.lines.push(lines[at]);
    }
  }
  return names && isHeader(names) ? { names, data } : undefined;
}
