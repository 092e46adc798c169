import type { StateReader, StateWriter } from '../state.ts';

const MIN_STUCK_ROWS = 8;
/** Stuck means this many times the longest normal run of equal values. */
const STUCK_RUNS = 4;
/** A sensor that changes less often than this is a setting or a state, and may rest as long as it likes. */
const MIN_CHANGING_SHARE = 0.1;
/** A long run proves that the sensor is stuck, not that the machine is in danger. */
const MAX_RATIO = 2;
const MAX_COUNT = 2 ** 20;

/** How long a channel keeps exactly the same value, against how long it normally does. */
export class Repeats {
  /** Rows since the value last changed. */
  run = 0;
  private longest = 0;
  private changes = 0;
  private rows = 0;

  get changingShare(): number {
    return this.changes / Math.max(1, this.rows);
  }

  /** Over 1 when the value has stood still for too long. */
  ratio(): number {
    if (this.run === 0 || this.changingShare < MIN_CHANGING_SHARE) return 0;
    return Math.min(MAX_RATIO, this.run / Math.max(MIN_STUCK_ROWS, STUCK_RUNS * (this.longest + 1)));
  }

  follow(changed: boolean, trusted: boolean): void {
    if (!changed) {
      if (this.run < MAX_COUNT) this.run++;
      if (trusted) this.longest = Math.max(this.longest, this.run);
      return;
    }
    if (this.ratio() <= 1) {
      this.longest = Math.max(this.longest, this.run);
      if (this.rows < MAX_COUNT) {
        this.changes++;
        this.rows += this.run + 1;
      }
    }
    this.run = 0;
  }

  /** A sensor that is stuck now may rest as long as it likes from here on. */
  accept(): void {
    if (this.ratio() > 1) this.longest = MAX_COUNT;
  }

  write(state: StateWriter): void {
    for (const count of [this.run, this.longest, this.changes, this.rows]) state.count(count);
  }

  read(state: StateReader): void {
    this.run = state.count();
    this.longest = state.count();
    this.changes = state.count();
    this.rows = state.count();
  }
}
