export const MIB = 1024 * 1024;

export const MAX_LINE_CHARACTERS = MIB;
export const MAX_COLUMNS = 4096;
/** A quoted cell may span this many lines. Beyond that, its opening quote counts as a stray quote. */
export const MAX_QUOTED_LINES = 50;

/** Packed content may grow to `FREE_EXPANSION_BYTES`, and beyond that to this many times its size. */
export const MAX_EXPANSION_RATIO = 250;
export const FREE_EXPANSION_BYTES = 32 * MIB;
/** The limit for what cannot be streamed: pipes, gzipped Parquet, and a workbook's packed bytes and shared text. */
export const MAX_BUFFERED_BYTES = 256 * MIB;
export const MAX_ROW_GROUP_CELLS = 50_000_000;

export const MAX_JSON_DEPTH = 32;
/**
 * The limit for one JSON value that wraps its readings, as an API answer does. Arrays and NDJSON have no such limit.
 */
export const MAX_JSON_VALUE_CHARACTERS = 64 * MIB;

/** Cells held while a one-value-a-row file that is not in time order is put together. */
export const MAX_PIVOT_CELLS = 25_000_000;

/** Entity ids that a reader keeps, so that it need not work them out again. */
export const MAX_REMEMBERED_IDS = 1_000_000;

/** This much of a file is searched for the header, and gives the first guess at the columns' kinds. */
export const HEAD_ROWS = 2000;
export const HEAD_CELLS = 500_000;
