import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MIB } from './limits.ts';

const CELL_BYTES = Float64Array.BYTES_PER_ELEMENT;
/** A record is these three numbers, and then its payload padded to whole cells. */
const [KEY, TIE_KEY, PAYLOAD_BYTES, HEADER_CELLS] = [0, 1, 2, 3];
/** A merge holds one block of each run. */
const MAX_BLOCK_BYTES = MIB / 4;

/** Records in one piece of memory, and a position among them. */
class Block {
  readonly cells: Float64Array;
  readonly bytes: Buffer;
  /** The cell at which the current record starts, and the cell after the last record. */
  at = 0;
  end = 0;

  constructor(byteLength: number) {
    this.cells = new Float64Array(Math.ceil(byteLength / CELL_BYTES));
    this.bytes = Buffer.from(this.cells.buffer);
  }

  get key(): number {
    return this.cells[this.at + KEY];
  }

  get tieKey(): number {
    return this.cells[this.at + TIE_KEY];
  }

  /** Where the payload starts in `cells`, for a payload of 64-bit floats. */
  get payloadAt(): number {
    return this.at + HEADER_CELLS;
  }

  get payload(): Buffer {
    const start = this.payloadAt * CELL_BYTES;
    return this.bytes.subarray(start, start + this.cells[this.at + PAYLOAD_BYTES]);
  }

  endOf(at: number): number {
    return at + HEADER_CELLS + Math.ceil(this.cells[at + PAYLOAD_BYTES] / CELL_BYTES);
  }
}

/** A record is valid only until the next record is taken. */
export type SortedRecord = Pick<Block, 'key' | 'tieKey' | 'cells' | 'bytes' | 'payloadAt' | 'payload'>;

/** Where the blocks of a sorted run lie in the file. */
type Run = { position: number; length: number }[];

/**
 * A stable sort of records by two numbers. Records that do not fit in `memoryBytes` go to a temporary file in sorted
 * runs, which are merged as they are read back. Call `close` when done.
 */
export class ExternalSort {
  #held: Block;
  #file: number | undefined;
  #fileBytes = 0;
  readonly #runs: Run[] = [];
  readonly #blockBytes: number;

  constructor(memoryBytes = 32 * MIB) {
    this.#held = new Block(memoryBytes);
    this.#blockBytes = Math.min(MAX_BLOCK_BYTES, memoryBytes / 2);
  }

  add(key: number, tieKey: number, payload: Uint8Array): void {
    const cellCount = HEADER_CELLS + Math.ceil(payload.length / CELL_BYTES);
    if (this.#held.end + cellCount > this.#held.cells.length) this.#spill();
    if (cellCount > this.#held.cells.length) this.#held = new Block(cellCount * CELL_BYTES);
    const { cells, bytes, end } = this.#held;
    cells[end + KEY] = key;
    cells[end + TIE_KEY] = tieKey;
    cells[end + PAYLOAD_BYTES] = payload.length;
    bytes.set(payload, (end + HEADER_CELLS) * CELL_BYTES);
    this.#held.end += cellCount;
  }

  *sorted(): Generator<SortedRecord> {
    if (this.#runs.length > 0) return yield* this.#merged();
    for (this.#held.at of this.#order()) yield this.#held;
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  /** Where each record in memory starts, in sorted order. */
  #order(): number[] {
    const held = this.#held;
    const starts: number[] = [];
    for (let at = 0; at < held.end; at = held.endOf(at)) starts.push(at);
    const { cells } = held;
    return starts.sort((a, b) => cells[a + KEY] - cells[b + KEY] || cells[a + TIE_KEY] - cells[b + TIE_KEY]);
  }

  #spill(): void {
    const held = this.#held;
    if (held.end === 0) return;
    const run: Run = [];
    let block = new Block(0);
    for (const at of this.#order()) {
      const cellCount = held.endOf(at) - at;
      if (block.end + cellCount > block.cells.length) {
        this.#write(block, run);
        block = new Block(Math.max(this.#blockBytes, cellCount * CELL_BYTES));
      }
      held.bytes.copy(block.bytes, block.end * CELL_BYTES, at * CELL_BYTES, (at + cellCount) * CELL_BYTES);
      block.end += cellCount;
    }
    this.#write(block, run);
    this.#runs.push(run);
    held.end = 0;
  }

  #write({ bytes, end }: Block, run: Run): void {
    if (end === 0) return;
    this.#file ??= openUnnamedFile();
    const length = end * CELL_BYTES;
    writeFileSync(this.#file, bytes.subarray(0, length));
    run.push({ position: this.#fileBytes, length });
    this.#fileBytes += length;
  }

  /** Takes the first block off a run. */
  #read(run: Run): Block | undefined {
    const [next] = run.splice(0, 1);
    if (!next) return undefined;
    const { position, length } = next;
    const block = new Block(length);
    if (readSync(this.#file as number, block.bytes, 0, length, position) < length)
      throw new Error('A temporary file was cut short.');
    block.end = block.cells.length;
    return block;
  }

  *#merged(): Generator<SortedRecord> {
    this.#spill();
    const cursors = this.#runs.map((run, index) => ({ run, index, block: this.#read(run) as Block }));
    // Earlier runs hold earlier records, so they win ties.
    const byNextRecord = (a: (typeof cursors)[number], b: (typeof cursors)[number]) =>
      a.block.key - b.block.key || a.block.tieKey - b.block.tieKey || a.index - b.index;
    while (cursors.length > 0) {
      const [first, second] = cursors.sort(byNextRecord);
      // Most files are nearly in order, so one run stays ahead for long stretches.
      while (!second || byNextRecord(first, second) < 0) {
        yield first.block;
        first.block.at = first.block.endOf(first.block.at);
        if (first.block.at < first.block.end) continue;
        const next = this.#read(first.run);
        if (!next) {
          cursors.shift();
          break;
        }
        first.block = next;
      }
    }
  }
}

/** A file without a name goes away however the process ends. */
function openUnnamedFile(): number {
  const path = join(tmpdir(), `portent-sort-${randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}
