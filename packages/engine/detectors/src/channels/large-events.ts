import { QUIET_ROWS } from '../signals/habits.ts';

const MAX_ONE_OFFS = 2;
const MIN_ORDINARY_EXCURSIONS = 6;
/** An event reaches this many times as far as any ordinary excursion. */
const EVENT_RATIO = 3;
/** The ratio to use when there are too few ordinary excursions to know their size. */
const GLITCH_RATIO = 10;
const MAX_EVENT_SHARE = 0.2;

export interface LargeEvent {
  firstRow: number;
  rows: number;
  /** Its farthest offset from the centre. */
  peak: number;
}

/**
 * Blanks and returns the excursions that dwarf all others. A glitch, a fault or a defrost in the learning period would
 * otherwise hide every later fault. More than two are blanked only if habits can stand in for them: if they are alike,
 * apart, and at most `maxRows` long.
 */
export function blankLargeEvents(series: Float64Array, centre: number, maxRows: number): LargeEvent[] {
  const largest = peaksOf(series, centre).sort().reverse();
  const most = Math.max(Math.min(MAX_ONE_OFFS, largest.length), maxRows > 0 ? Math.floor(largest.length / 3) : 0);
  for (let count = most; count > 0; count--) {
    const ordinary = largest.length - count;
    // A channel that rests at zero lives by its rare episodes.
    if (ordinary === 0 && centre === 0) continue;
    const ordinaryPeak = largest[count] ?? 0;
    const ratio = ordinary >= MIN_ORDINARY_EXCURSIONS ? EVENT_RATIO : GLITCH_RATIO;
    if (largest[count - 1] < ratio * ordinaryPeak) continue;
    const events = eventsOf(series, centre, ordinaryPeak);
    if (events.reduce((sum, { rows }) => sum + rows, 0) > MAX_EVENT_SHARE * series.length) continue;
    const isAlike = largest[0] <= EVENT_RATIO * largest[count - 1];
    const isBriefAndApart = ({ firstRow, rows }: LargeEvent, at: number) =>
      rows <= maxRows && !(events[at + 1]?.firstRow < firstRow + rows + QUIET_ROWS);
    if (count > MAX_ONE_OFFS && !(isAlike && events.every(isBriefAndApart))) continue;
    for (let row = 0; row < series.length; row++)
      if (Math.abs(series[row] - centre) > ordinaryPeak) series[row] = Number.NaN;
    return events;
  }
  return [];
}

/** How far each stretch on one side of the centre goes. */
function peaksOf(series: Float64Array, centre: number): Float64Array {
  const peaks: number[] = [];
  let side = 0;
  for (let row = 0; row < series.length; row++) {
    const offset = series[row] - centre;
    if (Number.isNaN(offset)) continue;
    if (offset !== 0 && Math.sign(offset) !== side) peaks.push(0);
    side = Math.sign(offset);
    if (side !== 0) peaks[peaks.length - 1] = Math.max(peaks[peaks.length - 1], Math.abs(offset));
  }
  return new Float64Array(peaks);
}

/** The stretches on one side of the centre that pass `limit`, each from its first row beyond that to its last. */
function eventsOf(series: Float64Array, centre: number, limit: number): LargeEvent[] {
  const events: LargeEvent[] = [];
  let event: LargeEvent | undefined;
  for (let row = 0; row < series.length; row++) {
    const offset = series[row] - centre;
    if (event && offset * event.peak <= 0) event = undefined;
    if (!(Math.abs(offset) > limit)) continue;
    if (!event) {
      event = { firstRow: row, rows: 0, peak: offset };
      events.push(event);
    }
    event.rows = row + 1 - event.firstRow;
    if (Math.abs(offset) > Math.abs(event.peak)) event.peak = offset;
  }
  return events;
}
