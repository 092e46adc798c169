import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const RUN_BYTES = 32 * 2 ** 20;
const BLOCK_BYTES = 256 * 2 ** 10;
const BYTES_PER_CELL = Float64Array.BYTES_PER_ELEMENT;

/** A sorted run being read back. Its next row is `cells` from `at`. */
interface Cursor {
  cells: Float64Array;
  at: number;
  end: number;
  nextByte: number;
  endByte: number;
}

/**
 * Sorts rows of numbers by their first two cells, keeping the order of equal rows. Rows that do not fit in memory go
 * to a temporary file in sorted runs, which are merged as they are read back.
 */
export class RowSorter {
  private readonly cells: Float64Array;
  private readonly blockCells: number;
  private length = 0;
  private file: number | undefined;
  private readonly runEndBytes: number[] = [];

  constructor(
    private readonly width: number,
    runBytes = RUN_BYTES,
  ) {
    const cellsIn = (bytes: number) => Math.ceil(bytes / BYTES_PER_CELL / width) * width;
    this.cells = new Float64Array(cellsIn(runBytes));
    this.blockCells = cellsIn(Math.min(BLOCK_BYTES, runBytes / 2));
  }

  add(row: Float64Array): void {
    if (this.length === this.cells.length) this.spill();
    this.cells.set(row, this.length);
    this.length += this.width;
  }

  /** Calls `visit` with each row in order. The row starts at `at`, and is only valid during the call. */
  drain(visit: (cells: Float64Array, at: number) => void): void {
    if (this.file === undefined) {
      for (const at of this.order()) visit(this.cells, at);
      return;
    }
    this.spill();
    const { file } = this;
    let cursors = this.runEndBytes.map((endByte, run): Cursor => {
      return {
        cells: new Float64Array(this.blockCells),
        at: 0,
        end: 0,
        nextByte: this.runEndBytes[run - 1] ?? 0,
        endByte,
      };
    });
    for (const cursor of cursors) refill(file, cursor);
    // Earlier runs hold earlier rows, so they win ties.
    const byNextRow = (a: Cursor, b: Cursor) => compare(a.cells, a.at, b.cells, b.at) || a.endByte - b.endByte;
    while (cursors.length > 0) {
      const [first, second] = cursors.sort(byNextRow);
      // Most files are nearly in order, so one run stays ahead for long stretches.
      do {
        visit(first.cells, first.at);
        first.at += this.width;
        if (first.at === first.end) refill(file, first);
      } while (first.end > 0 && (!second || byNextRow(first, second) < 0));
      if (first.end === 0) cursors = cursors.slice(1);
    }
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  /** Where each row in memory starts, in sorted order. */
  private order(): number[] {
    const { cells, width } = this;
    return Array.from({ length: this.length / width }, (_, row) => row * width).sort((a, b) =>
      compare(cells, a, cells, b),
    );
  }

  private spill(): void {
    if (this.file === undefined) {
      const path = join(tmpdir(), `portent-rows-${randomUUID()}`);
      this.file = openSync(path, 'wx+', 0o600);
      // Without a name, the file goes away however the process ends.
      unlinkSync(path);
    }
    const { cells, width, file } = this;
    const block = new Float64Array(this.blockCells);
    let filled = 0;
    for (const at of this.order()) {
      for (let cell = 0; cell < width; cell++) block[filled++] = cells[at + cell];
      if (filled < block.length) continue;
      writeFileSync(file, block);
      filled = 0;
    }
    writeFileSync(file, block.subarray(0, filled));
    this.runEndBytes.push((this.runEndBytes.at(-1) ?? 0) + this.length * BYTES_PER_CELL);
    this.length = 0;
  }
}

function compare(a: Float64Array, atA: number, b: Float64Array, atB: number): number {
  return a[atA] - b[atB] || a[atA + 1] - b[atB + 1];
}

function refill(file: number, cursor: Cursor): void {
  const bytes = Math.min(cursor.cells.byteLength, cursor.endByte - cursor.nextByte);
  if (readSync(file, cursor.cells, 0, bytes, cursor.nextByte) < bytes)
    throw new Error('A temporary file was cut short.');
  cursor.nextByte += bytes;
  cursor.at = 0;
  cursor.end = bytes / BYTES_PER_CELL;
}
