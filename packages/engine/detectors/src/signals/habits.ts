import type { StateReader, StateWriter } from '../state.ts';
import { TUNING } from '../tuning.ts';

/** An event ends after this many normal rows. */
const QUIET_ROWS = 30;
/** Events are a habit once there have been this many. One in the learning period counts as `LEARNED_EVENTS`. */
const HABIT_EVENTS = 4;
const LEARNED_EVENTS = 3;
/** An event that goes less than this part as far as the largest is not of its kind. */
const LEAST_LIKENESS = 0.5;
/** An event is news when it goes this many times as far as the habit, or lasts this many times as long. */
const SIZE_MARGIN = 1.25;
const LENGTH_MARGIN = 1.5;
const SPARE_ROWS = 2;
/** Events that come this many times as often as the wait for the first one suggests are something new. */
const MAX_SPEED_UP = 3;
const MAX_COUNT = 2 ** 30;
const f32 = Math.fround;

/** The size of an event: its rows, and how far it went over and under the mean. */
const [ROWS, OVER, UNDER] = [0, 1, 2];
const MEASURES = [ROWS, OVER, UNDER];
/** Where the sizes start: of the event under way, the largest so far, and the second largest. */
const [CURRENT, LARGEST, HABIT] = [0, 3, 6];

/**
 * The brief events that a signal has always had and recovers from, such as defrosts and deliveries. An event that is no
 * larger and no longer than two earlier ones is no news. Events that begin after a long quiet never become a habit.
 */
export class Habits {
  private readonly sizes = [0, 0, 0, 0, 0, 0, 0, 0, 0];
  private events = 0;
  private quietRows = 0;
  /** Rows since the last event began. It stands still during an event. */
  private rowsBefore = 0;
  /** Rows before the first event that was remembered; 0 if that was in the learning period. */
  private firstWait = 0;

  get isInEvent(): boolean {
    return this.sizes[ROWS] > 0;
  }

  /** Counts rows that are known to be normal. */
  pass(rows: number): void {
    this.rowsBefore = Math.min(MAX_COUNT, this.rowsBefore + rows);
  }

  /** Notes an event of the learning period that was too large for the bands. `peak` is its offset from the mean. */
  learn(rows: number, peak: number): void {
    this.sizes.splice(CURRENT, MEASURES.length, rows, f32(Math.max(0, peak)), f32(Math.max(0, -peak)));
    this.remember(LEARNED_EVENTS);
    this.sizes.fill(0, CURRENT, LARGEST);
  }

  /**
   * Follows a row that is flagged or in an event. It is `offset` from the mean and `ratio` out.
   * Returns how far out it is in view of the habit.
   * `reach` is that of the band on the row's side. An event of over `maxRows` is never a habit.
   */
  follow(offset: number, ratio: number, reach: number, maxRows: number): number {
    const { sizes } = this;
    const side = offset > 0 ? OVER : UNDER;
    sizes[ROWS] = f32(sizes[ROWS] + 1);
    sizes[side] = f32(Math.max(sizes[side], Math.abs(offset)));
    this.quietRows = ratio > 1 ? 0 : this.quietRows + 1;
    if (this.quietRows === QUIET_ROWS) this.endEvent(maxRows);
    if (ratio <= 1 || this.events < HABIT_EVENTS) return ratio;
    const size = Math.abs(offset) / Math.max(reach, SIZE_MARGIN * sizes[HABIT + side]);
    const length = sizes[ROWS] / (LENGTH_MARGIN * sizes[HABIT + ROWS] + SPARE_ROWS);
    return Math.min(ratio, Math.max(size, length));
  }

  forget(share: number): void {
    if (this.events === 0) return;
    for (let at = LARGEST; at < this.sizes.length; at++) this.sizes[at] = f32(this.sizes[at] * (1 - share));
  }

  write(state: StateWriter): void {
    const hasSizes = this.events > 0 || this.sizes[ROWS] > 0;
    state.count(this.rowsBefore);
    state.count(hasSizes ? 1 + this.events : 0);
    if (!hasSizes) return;
    state.count(this.quietRows);
    state.count(this.firstWait);
    const first = this.sizes[ROWS] > 0 ? CURRENT : LARGEST;
    state.count(first);
    for (let at = first; at < this.sizes.length; at++) state.float32(this.sizes[at]);
  }

  read(state: StateReader): void {
    this.rowsBefore = state.isVersion4 ? 0 : state.count();
    const packed = state.isVersion4 ? 0 : state.count();
    this.events = Math.max(0, packed - 1);
    this.quietRows = packed > 0 ? state.count() : 0;
    this.firstWait = packed > 0 ? state.count() : 0;
    const first = packed > 0 ? state.count() : this.sizes.length;
    for (let at = 0; at < this.sizes.length; at++) this.sizes[at] = at < first ? 0 : state.float32();
  }

  private endEvent(maxRows: number): void {
    const { sizes, rowsBefore } = this;
    this.rowsBefore = Math.min(MAX_COUNT, sizes[ROWS]);
    sizes[ROWS] -= QUIET_ROWS;
    const isBrief = sizes[ROWS] <= Math.min(maxRows, TUNING.habitShare * rowsBefore);
    if (isBrief && this.events === 0) this.firstWait = rowsBefore;
    if (isBrief && MAX_SPEED_UP * rowsBefore >= this.firstWait) this.remember(1);
    sizes.fill(0, CURRENT, LARGEST);
    this.quietRows = 0;
  }

  private remember(events: number): void {
    const { sizes } = this;
    const peakOf = (size: number) => Math.max(sizes[size + OVER], sizes[size + UNDER]);
    if (peakOf(CURRENT) >= LEAST_LIKENESS * peakOf(LARGEST)) this.events = Math.min(HABIT_EVENTS, this.events + events);
    for (const measure of MEASURES) {
      sizes[HABIT + measure] = Math.max(sizes[HABIT + measure], Math.min(sizes[LARGEST + measure], sizes[measure]));
      sizes[LARGEST + measure] = Math.max(sizes[LARGEST + measure], sizes[measure]);
    }
  }
}
