import type { StateReader, StateWriter } from '../state.ts';
import { TUNING } from '../tuning.ts';

/** An event ends after this many normal rows. */
export const QUIET_ROWS = 16;
/** Events are a habit once there have been this many. One in the learning period counts as `LEARNED_EVENTS`. */
const HABIT_EVENTS = 3;
const LEARNED_EVENTS = 2;
/** An event that goes less than this part as far as the largest is not of its kind. */
const LEAST_LIKENESS = 0.5;
/** An event is news when it goes this many times as far as the habit, or lasts this many times as long. */
const SIZE_MARGIN = 1.25;
const LENGTH_MARGIN = 1.5;
const SPARE_ROWS = 2;
/** The habit is the largest event so far, but at most this many times the second largest. */
const MAX_LEAD = 1.3;
/** Events that come this many times as often as the wait for the first one suggests are something new. */
const MAX_SPEED_UP = 3;
const MAX_COUNT = 2 ** 30;
const f32 = Math.fround;

/** The size of an event: its rows, and how far it went over and under the mean. */
const [ROWS, OVER, UNDER] = [0, 1, 2];
const MEASURES = [ROWS, OVER, UNDER];
/** Where the sizes start: of the event under way, the largest so far, and the second largest. */
const [CURRENT, LARGEST, SECOND] = [0, 3, 6];

/**
 * The brief events that a signal has always had and recovers from, such as defrosts and deliveries. An event that is
 * about as large and as long as earlier ones is no news. Events that begin after a long quiet never become a habit.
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

  /** Whether the last row was part of an event. */
  get wasOut(): boolean {
    return this.isInEvent && this.quietRows === 0;
  }

  /**
   * Follows a row that is out of its bands, or that comes during an event. It is `offset` from the mean, where the band
   * reaches `reach`. Returns how far it is beyond the habit: over 1 is news. An event of over `maxRows` is never a habit.
   */
  follow(offset: number, isOut: boolean, reach: number, maxRows: number): number {
    const { sizes } = this;
    const side = offset > 0 ? OVER : UNDER;
    sizes[ROWS] = f32(sizes[ROWS] + 1);
    sizes[side] = f32(Math.max(sizes[side], Math.abs(offset)));
    this.quietRows = isOut ? 0 : this.quietRows + 1;
    if (this.quietRows === QUIET_ROWS) this.endEvent(maxRows);
    if (!isOut || this.events < HABIT_EVENTS) return Number.POSITIVE_INFINITY;
    return this.beyondHabit(side, Math.abs(offset), reach);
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

  private beyondHabit(side: number, distance: number, reach: number): number {
    const size = distance / Math.max(reach, SIZE_MARGIN * this.habit(side));
    return Math.max(size, this.sizes[ROWS] / (LENGTH_MARGIN * this.habit(ROWS) + SPARE_ROWS));
  }

  private habit(measure: number): number {
    return Math.min(this.sizes[LARGEST + measure], MAX_LEAD * this.sizes[SECOND + measure]);
  }

  private endEvent(maxRows: number): void {
    const { sizes, rowsBefore } = this;
    this.rowsBefore = Math.min(MAX_COUNT, sizes[ROWS]);
    sizes[ROWS] -= QUIET_ROWS;
    const isBrief = sizes[ROWS] <= Math.min(maxRows, TUNING.habitShare * rowsBefore);
    if (isBrief && this.events === 0) this.firstWait = rowsBefore;
    // An event that was no news does not enlarge the habit, or events that slowly get worse would never be flagged.
    const side = sizes[OVER] > sizes[UNDER] ? OVER : UNDER;
    const wasNews = this.events < HABIT_EVENTS || this.beyondHabit(side, sizes[side], 0) > 1;
    if (isBrief && wasNews && MAX_SPEED_UP * rowsBefore >= this.firstWait) this.remember(1);
    sizes.fill(0, CURRENT, LARGEST);
    this.quietRows = 0;
  }

  private remember(events: number): void {
    const { sizes } = this;
    const peakOf = (size: number) => Math.max(sizes[size + OVER], sizes[size + UNDER]);
    if (peakOf(CURRENT) >= LEAST_LIKENESS * peakOf(LARGEST)) this.events = Math.min(HABIT_EVENTS, this.events + events);
    for (const measure of MEASURES) {
      sizes[SECOND + measure] = Math.max(sizes[SECOND + measure], Math.min(sizes[LARGEST + measure], sizes[measure]));
      sizes[LARGEST + measure] = Math.max(sizes[LARGEST + measure], sizes[measure]);
    }
  }
}
