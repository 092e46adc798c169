import type { Row } from '../formats/grid.ts';
import { HEAD_CELLS } from '../limits.ts';
import { type Column, observeRows } from './column.ts';
import { entityNameRank } from './names.ts';
import type { Sheet } from './sheet.ts';

const SAMPLED_TIMES = 200;

/**
 * Reads on to the end of the file for the columns that its first rows leave open: a sensor that starts late, a second
 * machine, the first decimal mark. A file of times and plain numbers needs no such pass.
 *
 * Returns the rows that share each of the first times, which show what tells entities apart.
 */
export async function survey(sheet: Sheet, columns: Column[], timeColumns: Column[]): Promise<Row[][]> {
  const groups = new Map<string, Row[]>();
  let heldCells = 0;
  const group = (rows: Row[]) => {
    if (timeColumns.length === 0) return;
    for (const row of rows) {
      if (heldCells >= HEAD_CELLS) return;
      let time = '';
      for (const column of timeColumns) time += `${row[column.at]} `;
      if (groups.size < SAMPLED_TIMES && !groups.has(time)) groups.set(time, []);
      const sharing = groups.get(time);
      if (!sharing) continue;
      sharing.push(structuredClone(row));
      heldCells += row.length;
    }
  };
  group(sheet.head.rows);

  const isMarkKnown = () => columns.some(({ marks }) => marks['.'] + marks[','] > 0);
  const isOpen = (column: Column) =>
    !column.isSettled || entityNameRank(column.name) >= 0 || (column.ambiguous !== undefined && !isMarkKnown());
  let open = sheet.head.progress < 1 ? columns.filter(isOpen) : [];
  let seenRows = 0;
  for await (const chunk of open.length > 0 ? sheet.chunks() : []) {
    const from = Math.max(0, sheet.head.rows.length - seenRows);
    seenRows += chunk.rows.length;
    observeRows(open, chunk, from);
    group(chunk.rows.slice(from));
    open = open.filter(isOpen);
    if (open.length === 0) break;
  }
  return [...groups.values()];
}
