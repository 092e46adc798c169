import { DAY_MS, HOUR_MS, isoTime, MINUTE_MS, SECOND_MS } from '@portent/time';

const MAX_TICKS = 6;
const STEPS_MS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND_MS, count * MINUTE_MS]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR_MS),
  ...[1, 2, 4, 7, 14].map((count) => count * DAY_MS),
].sort((a, b) => a - b);
const MONTH_MS = 30.44 * DAY_MS;
const MONTH_NAMES = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

export interface Tick {
  timeMs: number;
  label: string;
}

/** A few round times between two instants, in UTC. */
export function timeTicks(startMs: number, endMs: number): Tick[] {
  const leastStepMs = (endMs - startMs) / MAX_TICKS;
  const stepMs = STEPS_MS.find((candidate) => candidate >= leastStepMs);
  if (stepMs === undefined) return monthTicks(startMs, endMs, leastStepMs / MONTH_MS);
  const ticks: Tick[] = [];
  for (let timeMs = Math.ceil(startMs / stepMs) * stepMs; timeMs <= endMs; timeMs += stepMs) {
    const date = new Date(timeMs);
    const day = `${date.getUTCDate()} ${MONTH_NAMES[date.getUTCMonth()]}`;
    const clock = isoTime(timeMs).slice(11, stepMs < MINUTE_MS ? 19 : 16);
    ticks.push({ timeMs, label: timeMs % DAY_MS === 0 ? day : clock });
  }
  return ticks;
}

function monthTicks(startMs: number, endMs: number, leastMonths: number): Tick[] {
  const months = [1, 2, 3, 6].find((count) => count >= leastMonths) ?? 12 * Math.ceil(leastMonths / 12);
  const year = new Date(startMs).getUTCFullYear();
  const ticks: Tick[] = [];
  for (let month = 0; Date.UTC(year, month) <= endMs; month += months) {
    const timeMs = Date.UTC(year, month);
    const label = month % 12 === 0 ? String(year + month / 12) : MONTH_NAMES[month % 12];
    if (timeMs >= startMs) ticks.push({ timeMs, label });
  }
  return ticks;
}
