/**
 * Formats that have types keep their numbers, so no decimal mark is in doubt there. An empty cell is `''`, and an
 * explicit null is NaN.
 */
export type Cell = string | number;

/** Rows may be shorter than the header. */
export type Row = Cell[];

export interface RowChunk {
  rows: Row[];
  /** Where each row starts in the file, from 1. */
  lines: number[];
  progress: number;
}

export type ValueKind = 'number' | 'boolean' | 'string';

/** The table of cells that every format is reduced to. */
export interface Grid {
  /** Such as "CSV" or "Parquet". */
  format: string;
  /** Set when the format names its columns itself; otherwise the header is somewhere among the rows. */
  columns?: string[];
  /** For the columns whose type the format declares. */
  types?: (ValueKind | undefined)[];
  delimiter?: string;
  sheetName?: string;
  /** Starts from the top on each call. */
  chunks(): AsyncIterable<RowChunk>;
}

export function textOf(cell: Cell | undefined): string {
  if (typeof cell === 'string') return cell.trim();
  return cell === undefined || Number.isNaN(cell) ? '' : String(cell);
}

export function isBlank(cell: Cell | undefined): boolean {
  return cell === undefined || (typeof cell === 'string' && cell.trim() === '');
}

/** A row as one piece of text, for messages. */
export function rowText(row: Row): string {
  return row.map(textOf).filter(Boolean).join(', ');
}

/** The most common width. The later width wins a tie, since data follows titles. */
export function usualWidth(widths: number[]): number {
  const counts = new Map<number, number>();
  let best = 0;
  for (const width of widths) {
    counts.set(width, (counts.get(width) ?? 0) + 1);
    if ((counts.get(width) ?? 0) >= (counts.get(best) ?? 0)) best = width;
  }
  return best;
}
