import { inspectNumber, isMissing, parseBooleanWord } from '@portent/text/cells';
import type { Cell } from '../formats/grid.ts';
import { parseStamp } from './stamp.ts';

export type CellKind = 'missing' | 'number' | 'boolean' | 'time' | 'text';

/** What a cell looks like on its own. Epoch times look like numbers. */
export function kindOf(cell: Cell = ''): CellKind {
  if (typeof cell === 'string' && /^-?\d{1,20}([.,]\d{1,20})?$/.test(cell)) return 'number';
  if (isMissing(cell)) return 'missing';
  if (typeof cell === 'number') return 'number';
  if (!/[\d０-９]/.test(cell)) return Number.isNaN(parseBooleanWord(cell)) ? 'text' : 'boolean';
  if (inspectNumber(cell)) return 'number';
  return parseStamp(cell) ? 'time' : 'text';
}
