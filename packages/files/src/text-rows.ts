import { textOf } from './formats/grid.ts';
import { openLayout } from './layout/layout.ts';
import type { ReadOptions, Source } from './options.ts';

/** Each row of a table that needs no time, such as a list of devices, as text by column name. Empty cells are left out. */
export async function readTextRows(source: Source, options: ReadOptions = {}): Promise<Record<string, string>[]> {
  const { sheet } = await openLayout(source, options);
  const records: Record<string, string>[] = [];
  for await (const { rows } of sheet.chunks()) {
    for (const row of rows) {
      records.push(
        Object.fromEntries(sheet.names.map((name, at) => [name, textOf(row[at])]).filter(([, text]) => text)),
      );
    }
  }
  return records;
}
