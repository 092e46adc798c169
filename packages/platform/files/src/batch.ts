/** Some readings of a file, column by column. */
export interface ReadingBatch {
  entityIds: string[];
  /** UTC milliseconds. */
  times: Float64Array;
  /** Row after row, one value for each sensor. NaN is null; booleans are 0 and 1. */
  values: Float64Array;
  /** The share of the file that has been read, from 0 to 1. */
  progress: number;
}

/** Collects up to `capacity` readings. Write a reading's values from `offset` on, then `keep` it or write over it. */
export class BatchBuilder {
  readonly values: Float64Array;
  readonly #times: Float64Array;
  readonly #entityIds: string[] = [];
  offset = 0;

  constructor(
    capacity: number,
    readonly width: number,
  ) {
    this.#times = new Float64Array(capacity);
    this.values = new Float64Array(capacity * width);
  }

  keep(entityId: string, timeMs: number): void {
    this.#times[this.#entityIds.length] = timeMs;
    this.#entityIds.push(entityId);
    this.offset += this.width;
  }

  finish(progress: number): ReadingBatch {
    const entityIds = this.#entityIds;
    return {
      entityIds,
      times: this.#times.slice(0, entityIds.length),
      values: this.values.slice(0, this.offset),
      progress,
    };
  }
}
