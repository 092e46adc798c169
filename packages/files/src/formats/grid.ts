/** Formats that have types keep their numbers, so no decimal mark is in doubt there. An empty cell is `''`. */
export type Cell = string | number;

/** Rows may be shorter than the header. */
export type Row = Cell[];

export interface RowChunk {
  rows: Row[];
  /** Where each row starts in the file, from 1. */
  lines: number[];
  progress: number;
}

/** What every format is reduced to. */
export interface Grid {
  /** Such as "CSV" or "Parquet". */
  format: string;
  /** Set when the format names its columns itself; otherwise the header is somewhere among the rows. */
  columns?: string[];
  delimiter?: string;
  sheetName?: string;
  /** Starts from the top on each call. */
  chunks(): AsyncIterable<RowChunk>;
}

export function textOf(cell: Cell | undefined): string {
  return cell === undefined ? '' : String(cell).trim();
}

export function isBlank(cell: Cell | undefined): boolean {
  return cell === undefined || (typeof cell === 'string' && cell.trim() === '');
}

/** A row as one piece of text, for messages. */
export function rowText(row: Row): string {
  return row.map(textOf).filter(Boolean).join(', ');
}
