import type { Value } from '@portent/expressions';
import type { StoredRow } from './store.ts';

/** Rows of one view, as a column for each of their properties. */
export class RowColumns {
  readonly entityIds: string[] = [];
  readonly windowEndMs: number[] = [];
  readonly revision: number[] = [];
  readonly availableMs: number[] = [];
  readonly readingCount: number[] = [];
  readonly completeness: number[] = [];
  readonly isHistory: boolean[] = [];
  /** The features of one row after another, with NaN for null and for text. */
  readonly numbers: Float64Array;
  /** By their place in `numbers`. */
  readonly texts = new Map<number, string>();

  /** `width` is the number of features. The caller fills in `count` rows. */
  constructor(
    readonly count: number,
    readonly width: number,
  ) {
    this.numbers = new Float64Array(count * width);
  }

  static of(rows: StoredRow[]): RowColumns {
    const columns = new RowColumns(rows.length, rows[0]?.values.length ?? 0);
    let cell = 0;
    for (const row of rows) {
      columns.entityIds.push(row.entityId);
      columns.windowEndMs.push(row.windowEndMs);
      columns.revision.push(row.revision);
      columns.availableMs.push(row.availableMs);
      columns.readingCount.push(row.readingCount);
      columns.completeness.push(row.completeness);
      columns.isHistory.push(row.isHistory ?? false);
      for (const value of row.values) {
        if (typeof value === 'string') columns.texts.set(cell, value);
        columns.numbers[cell++] = typeof value === 'string' ? Number.NaN : value;
      }
    }
    return columns;
  }

  /** One row as an object, which formulas need. */
  row(at: number): StoredRow {
    const values = new Array<Value>(this.width);
    for (let column = 0, cell = at * this.width; column < this.width; column++, cell++) {
      const number = this.numbers[cell];
      values[column] = Number.isNaN(number) ? (this.texts.get(cell) ?? number) : number;
    }
    return {
      entityId: this.entityIds[at],
      windowEndMs: this.windowEndMs[at],
      revision: this.revision[at],
      availableMs: this.availableMs[at],
      readingCount: this.readingCount[at],
      completeness: this.completeness[at],
      isHistory: this.isHistory[at],
      values,
    };
  }
}
