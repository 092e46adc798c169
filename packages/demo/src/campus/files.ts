import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { CsvWriter } from '@portent/files';
import {
  CAMPUS_COLUMNS,
  type CampusFile,
  type CampusOptions,
  type CampusRow,
  simulateCampus,
} from '@portent/simulator';

const CAMPUS_FILES = Object.keys(CAMPUS_COLUMNS) as CampusFile[];

/** Hands out the simulated campus's rows, each once. */
export class Campus {
  readonly #rows: Generator<CampusRow, never>;
  #next: CampusRow;

  constructor(options: CampusOptions) {
    this.#rows = simulateCampus(options);
    this.#next = this.#rows.next().value;
  }

  *rowsBefore(endMs: number): Generator<CampusRow> {
    for (; this.#next.timeMs < endMs; this.#next = this.#rows.next().value) yield this.#next;
  }
}

/** Writes a CSV file for each of `files`, and gives the number of their rows. */
export function writeCampus(folder: string, rows: Iterable<CampusRow>, files = CAMPUS_FILES): number {
  mkdirSync(folder, { recursive: true });
  const writers = new Map(
    files.map((file) => [file, new CsvWriter(join(folder, `${file}.csv`), CAMPUS_COLUMNS[file])]),
  );
  let count = 0;
  for (const { file, cells } of rows) {
    const writer = writers.get(file);
    if (!writer) continue;
    writer.write(CAMPUS_COLUMNS[file].map((column) => cells[column]));
    count++;
  }
  for (const writer of writers.values()) writer.close();
  return count;
}
