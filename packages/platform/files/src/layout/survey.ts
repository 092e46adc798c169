import type { FileContext } from '../context.ts';
import type { Cell, Row } from '../formats/grid.ts';
import { HEAD_CELLS, MAX_COLUMNS } from '../limits.ts';
import { type Column, observeRows } from './column.ts';
import { entityNameRank, isValueName } from './names.ts';
import type { Sheet } from './sheet.ts';

const SAMPLED_TIMES = 200;
/** Numbers that have all been like `20,123` for this long are written with three decimals, and will go on so. */
const MAX_DOUBTFUL_NUMBERS = 20_000;

/**
 * Reads on to the end of the file for the columns that its first rows leave open: a sensor that starts late, a second
 * machine, the first decimal mark. A file of times and plain numbers needs no such pass.
 *
 * Returns the rows that share each of the first times, which show what tells entities apart.
 */
export async function survey(
  sheet: Sheet,
  columns: Column[],
  timeColumns: Column[],
  context: FileContext,
): Promise<Row[][]> {
  const groups = new Map<Cell, Row[]>();
  let heldCells = 0;
  const group = (rows: Row[]) => {
    if (timeColumns.length === 0) return;
    for (const row of rows) {
      if (heldCells >= HEAD_CELLS) return;
      const time = timeColumns.length === 1 ? row[timeColumns[0].at] : timeColumns.map(({ at }) => row[at]).join();
      if (groups.size < SAMPLED_TIMES && !groups.has(time)) groups.set(time, []);
      const sharing = groups.get(time);
      if (!sharing) continue;
      sharing.push(structuredClone(row));
      heldCells += row.length;
    }
  };
  group(sheet.head.rows);

  const isMarkKnown = () =>
    context.options.decimal !== undefined || columns.some(({ marks }) => marks['.'] + marks[','] > 0);
  // Where commas part the columns, nobody marks thousands with a point.
  const isInDoubt = ({ ambiguous, counts }: Column) =>
    ambiguous !== undefined &&
    counts.number < MAX_DOUBTFUL_NUMBERS &&
    (sheet.delimiter !== ',' || ambiguous.cell.includes(',')) &&
    !isMarkKnown();
  const mayBeLong =
    columns.some(({ name }) => isValueName(name)) || columns.filter(({ kind }) => kind === 'number').length < 3;
  const ranks = new Map(columns.map((column) => [column, entityNameRank(column.name)]));
  const isOpen = (column: Column) => {
    const rank = ranks.get(column) ?? -1;
    // Once a "device" column has named two devices, the rest of them tell nothing new, unless they may be sensors.
    if (rank === 0 && column.labels.size > 1 && !mayBeLong) return false;
    // No further labels are kept, as of an id that is new on every row.
    if (column.labels.size > MAX_COLUMNS && column.isSettled && !isInDoubt(column)) return false;
    return !column.isSettled || rank >= 0 || isInDoubt(column);
  };
  let open = sheet.head.progress < 1 ? columns.filter(isOpen) : [];
  let seenRows = 0;
  for await (const chunk of open.length > 0 ? context.surveying(sheet.chunks()) : []) {
    const from = Math.max(0, sheet.head.rows.length - seenRows);
    seenRows += chunk.rows.length;
    observeRows(open, chunk, from);
    group(chunk.rows.slice(from));
    open = open.filter(isOpen);
    if (open.length === 0) break;
  }
  return [...groups.values()];
}
