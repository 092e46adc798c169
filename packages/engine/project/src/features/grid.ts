// Where windows begin and end. Without a time zone they are aligned to the Unix epoch.
import { floorTo, HOUR_MS, localToUtc, utcToLocal } from '@portent/time';

/** Windows of one size and step. */
export interface Grid {
  windowMs: number;
  stepMs: number;
  /** Steps count from midnight in this zone. Steps of over an hour follow its clocks, and so may gain or lose an hour. */
  timezone?: string;
  /** Moves every boundary later, as for shifts that begin at 06:00. */
  offsetMs?: number;
}

/** A winter and a summer in both hemispheres. */
const SEASONS_MS = [Date.UTC(2025, 0, 1), Date.UTC(2025, 6, 1)];

/** The end of the last window that has ended at `timeMs`. */
export function endBy(grid: Grid, timeMs: number): number {
  const zone = zoneFollowedBy(grid);
  if (!zone || !isDate(timeMs)) return alignedBy(grid, timeMs, shiftOf(grid));
  // In the hour after clocks go back, the next boundary by the clock has already passed.
  const localMs = alignedBy(grid, utcToLocal(timeMs, zone));
  const ends = [1, 0, -1].map((steps) => localToUtc(localMs + steps * grid.stepMs, zone));
  return ends.find((endMs) => endMs <= timeMs) as number;
}

/** The end of the first window that ends after `timeMs`. */
export function endAfter(grid: Grid, timeMs: number): number {
  const lastMs = endBy(grid, timeMs);
  return moved(grid, lastMs, grid.stepMs);
}

export function startOf(grid: Grid, endMs: number): number {
  return moved(grid, endMs, -grid.windowMs);
}

/** The end of the first window that starts at or after `timeMs`. */
export function firstEndFrom(grid: Grid, timeMs: number): number {
  const shortestMs = grid.windowMs - (zoneFollowedBy(grid) ? HOUR_MS : 0);
  let endMs = endAfter(grid, timeMs + shortestMs - 1);
  while (isDate(endMs) && startOf(grid, endMs) < timeMs) endMs = endAfter(grid, endMs);
  return endMs;
}

/** Durations that every boundary is a multiple of, once a common divisor with the window and step is taken. */
export function alignmentsOf({ timezone, offsetMs = 0 }: Grid): number[] {
  if (!timezone) return [offsetMs];
  return [offsetMs, HOUR_MS, ...SEASONS_MS.map((timeMs) => Math.abs(utcToLocal(timeMs, timezone) - timeMs))];
}

/** The boundary that lies `byMs` from this boundary on the clock. */
function moved(grid: Grid, boundaryMs: number, byMs: number): number {
  const zone = zoneFollowedBy(grid);
  if (!zone || !isDate(boundaryMs)) return boundaryMs + byMs;
  return localToUtc(alignedBy(grid, utcToLocal(boundaryMs, zone)) + byMs, zone);
}

function alignedBy({ stepMs, offsetMs = 0 }: Grid, timeMs: number, shiftMs = 0): number {
  return floorTo(timeMs + shiftMs - offsetMs, stepMs) + offsetMs - shiftMs;
}

function zoneFollowedBy({ timezone, stepMs }: Grid): string | undefined {
  return stepMs > HOUR_MS ? timezone : undefined;
}

/** Daylight saving does not move steps that divide an hour, so any season's offset aligns them. */
function shiftOf({ timezone }: Grid): number {
  return timezone ? utcToLocal(SEASONS_MS[0], timezone) - SEASONS_MS[0] : 0;
}

/** False for the bounds that stand for "before all" and "after all". */
function isDate(timeMs: number): boolean {
  return Math.abs(timeMs) < 1e15;
}
