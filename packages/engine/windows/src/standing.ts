import { type Series, STAMPS } from './series.ts';

export interface StandingShape {
  standingMs: number;
  /** `endedBy` are the measured fields whose missing value ends this field's. */
  fields: { field: number; endedBy: number[] }[];
}

/** What a stretch of readings says of standing values: a head, then a block for each of the shape's fields. */
export type Standing = number[];

const [STANDING_MS, NEWEST_MS, HEAD] = [0, 1, 2];
// A change is a value or the end of a value. The totals run from the stretch's first change to its last.
const [FIRST_CHANGE_MS, LAST_CHANGE_MS, STANDS, AREA, COVERED_MS, NONZERO_MS] = [0, 1, 2, 3, 4, 5];
// A counter goes on across missing values.
const [FIRST_VALUE, LAST_VALUE, LAST_VALUE_MS, INCREASE, STEPS, BLOCK] = [6, 7, 8, 9, 10, 11];
const NONE = Number.NaN;
const BLANK = [NONE, NONE, NONE, 0, 0, 0, NONE, NONE, NONE, 0, 0];

/** Summarises the rows `[from, to)` of a series that is in time order. */
export function summariseStanding(
  { standingMs, fields }: StandingShape,
  series: Series,
  from: number,
  to: number,
): Standing {
  const { data, stride, raw } = series;
  const standing = [standingMs, to > from ? series.timeAt(to - 1) : NONE];
  for (const { field, endedBy } of fields) {
    const at = standing.length;
    standing.push(...BLANK);
    for (let start = from * stride; start < to * stride; start += stride) {
      const [timeMs, value] = [data[start], data[start + STAMPS + field]];
      if (Number.isNaN(value) && !(raw && endedBy.some((input) => raw.has(start + STAMPS + input)))) continue;
      if (Number.isNaN(standing[at + FIRST_CHANGE_MS])) standing[at + FIRST_CHANGE_MS] = timeMs;
      standUntil(standing, at, timeMs);
      standing[at + LAST_CHANGE_MS] = timeMs;
      standing[at + STANDS] = value;
      if (Number.isNaN(value)) continue;
      countTo(standing, at, value);
      standing[at + LAST_VALUE] = value;
      standing[at + LAST_VALUE_MS] = timeMs;
    }
  }
  return standing;
}

/** Adds a later stretch to `whole`. */
export function mergeStanding(whole: Standing, later: Standing): void {
  whole[NEWEST_MS] = later[NEWEST_MS];
  for (let at = HEAD; at < whole.length; at += BLOCK) mergeBlock(whole, later, at);
}

function mergeBlock(a: Standing, b: Standing, at: number, fromMs?: number): void {
  if (Number.isNaN(b[at + FIRST_CHANGE_MS])) return;
  if (Number.isNaN(a[at + FIRST_CHANGE_MS])) a[at + FIRST_CHANGE_MS] = b[at + FIRST_CHANGE_MS];
  standUntil(a, at, b[at + FIRST_CHANGE_MS], fromMs);
  for (const total of [AREA, COVERED_MS, NONZERO_MS, INCREASE, STEPS]) a[at + total] += b[at + total];
  for (const last of [LAST_CHANGE_MS, STANDS]) a[at + last] = b[at + last];
  if (Number.isNaN(b[at + FIRST_VALUE])) return;
  countTo(a, at, b[at + FIRST_VALUE]);
  for (const last of [LAST_VALUE, LAST_VALUE_MS]) a[at + last] = b[at + last];
}

/** Adds to the totals the time from `fromMs` to `toMs` in which the last value stands. */
function standUntil(standing: Standing, at: number, toMs: number, fromMs = Number.NEGATIVE_INFINITY): void {
  const [value, sinceMs] = [standing[at + STANDS], standing[at + LAST_CHANGE_MS]];
  const spanMs = Math.min(toMs, sinceMs + standing[STANDING_MS]) - Math.max(fromMs, sinceMs);
  if (Number.isNaN(value) || !(spanMs > 0)) return;
  standing[at + AREA] += value * spanMs;
  standing[at + COVERED_MS] += spanMs;
  if (value !== 0) standing[at + NONZERO_MS] += spanMs;
}

/** A counter that has fallen was reset to zero, and has counted its whole value since. */
function countTo(standing: Standing, at: number, value: number): void {
  const last = standing[at + LAST_VALUE];
  if (Number.isNaN(standing[at + FIRST_VALUE])) standing[at + FIRST_VALUE] = value;
  if (Number.isNaN(last)) return;
  standing[at + INCREASE] += value >= last ? value - last : value;
  standing[at + STEPS]++;
}

export function newestMsOf(standing: Standing): number {
  return standing[NEWEST_MS];
}

export function hasEveryValue(standing: Standing): boolean {
  for (let at = HEAD; at < standing.length; at += BLOCK) if (Number.isNaN(standing[at + LAST_VALUE_MS])) return false;
  return true;
}

/** One field over one window. */
export interface OverWindow {
  timeMean: number;
  coveredMs: number;
  nonzeroMs: number;
  increase: number;
  /** The value from before the window, if it stands for a time within it, and the earlier stretch that it is from. */
  carried?: { value: number; from: number };
}

/**
 * `earlier` are the stretches before the window, newest first. A counter's earlier value counts if it is less than
 * `counterMs` older than the window.
 */
export function overWindow(
  place: number,
  within: Standing,
  earlier: Standing[],
  { startMs, endMs, counterMs }: { startMs: number; endMs: number; counterMs: number },
): OverWindow {
  const at = HEAD + place * BLOCK;
  // The one block is copied to the start, so that the work does not grow with the number of fields.
  const own = [within[STANDING_MS], NONE, ...within.slice(at, at + BLOCK)];
  const whole = [within[STANDING_MS], NONE, ...BLANK];
  const from = earlier.findIndex((part) => !Number.isNaN(part[at + LAST_CHANGE_MS]));
  for (const last of from < 0 ? [] : [LAST_CHANGE_MS, STANDS]) whole[HEAD + last] = earlier[from][at + last];
  const counted = earlier.find((part) => part[at + LAST_VALUE_MS] + counterMs > startMs);
  whole[HEAD + LAST_VALUE] = counted?.[at + LAST_VALUE] ?? NONE;

  const value = whole[HEAD + STANDS];
  const isCarried =
    !Number.isNaN(value) &&
    whole[HEAD + LAST_CHANGE_MS] + whole[STANDING_MS] > startMs &&
    own[HEAD + FIRST_CHANGE_MS] !== startMs;
  mergeBlock(whole, own, HEAD, startMs);
  standUntil(whole, HEAD, endMs, startMs);
  const coveredMs = whole[HEAD + COVERED_MS];
  const isOneValue = Number.isNaN(own[HEAD + FIRST_VALUE]) && isCarried;
  return {
    timeMean: isOneValue ? value : whole[HEAD + AREA] / coveredMs,
    coveredMs,
    nonzeroMs: coveredMs > 0 ? whole[HEAD + NONZERO_MS] : NONE,
    increase: whole[HEAD + STEPS] > 0 || isOneValue ? whole[HEAD + INCREASE] : NONE,
    carried: isCarried ? { value, from } : undefined,
  };
}
