import { FileContext } from './context.ts';
import { isBlank, textOf } from './formats/grid.ts';
import { openGrids } from './formats/open-grids.ts';
import type { ReadOptions, Source } from './options.ts';

/**
 * Each row of a table without times, such as a list of devices, as text by column name. Empty cells are left out.
 * Names and data look alike in such a table, so the caller says what its header is; undefined when no row is that.
 */
export async function readTextRows(
  source: Source,
  isHeader: (cells: string[]) => boolean,
  options: ReadOptions = {},
): Promise<Record<string, string>[] | undefined> {
  for (const grid of await openGrids(source, new FileContext(source, options))) {
    let names = grid.columns;
    const records: Record<string, string>[] = [];
    for await (const { rows } of grid.chunks()) {
      for (const cells of rows.filter((row) => !row.every(isBlank)).map((row) => row.map(textOf))) {
        if (names) {
          const named = cells.map((text, at) => [names?.[at] || `column ${at + 1}`, text]);
          if (cells.join() !== names.join()) records.push(Object.fromEntries(named.filter(([, text]) => text)));
        } else if (isHeader(cells)) {
          names = cells;
        }
      }
    }
    if (names) return records;
  }
  return undefined;
}
