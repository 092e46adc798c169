// What a model of remaining life reads, chosen from the horizon and from what the readings show.
import { PortentError } from '@portent/errors';
import { isFaultLabelName } from '@portent/files';
import { DAY_MS, formatDuration, inOwnUnit, parseDuration, SECOND_MS } from '@portent/time';
import type { Overview } from '../overview.ts';

const MAX_SENSORS = 300;
/** A prediction is renewed about this often within a horizon, if readings come that often. */
const WINDOWS_IN_HORIZON = 150;
/** The spans of a sensor's features, as shares of the horizon. */
const SHARES = { level: 1 / 25, trend: 1 / 6, initial: 1 / 4 };
const MAX_SPAN_MS = 366 * DAY_MS;
/** Each window, with the schedule that runs when it ends. Weeks count from the Unix epoch, a Thursday. */
const SCHEDULES = new Map([
  ['1m', '* * * * *'],
  ...[2, 5, 10, 15, 30].map((minutes) => [`${minutes}m`, `*/${minutes} * * * *`] as const),
  ['1h', '0 * * * *'],
  ...[2, 3, 6, 12].map((hours) => [`${hours}h`, `0 */${hours} * * *`] as const),
  ['1d', '0 0 * * *'],
  ['7d', '0 0 * * 4'],
]);
const MIN_WINDOWS_IN_HORIZON = 4;
/** Such a column is the answer, and will not be there when a prediction is needed. */
const ANSWER =
  /(^|_)(rul|ttf|remaining_(useful_)?(life|cycles?)|(time|cycles?|hours?|days?)_(to|until|till)_fail(ure)?)(_|$)/i;

export interface Plan {
  /** As the user wrote it. */
  horizon: string;
  window: string;
  schedule: string;
  /** Each is a calculated field, and a feature of that name. The first is the age. */
  features: { name: string; formula: string; sensor: string }[];
  notes: string[];
}

/** `taken` are the names of the project's fields and features. */
export function planFeatures(horizon: string, { sensors, stepMs = 0 }: Overview, taken: ReadonlySet<string>): Plan {
  const { amount, unit, unitMs } = inOwnUnit(horizon);
  const horizonMs = amount * unitMs;
  const wantedMs = Math.max(0.9 * stepMs, horizonMs / WINDOWS_IN_HORIZON);
  const windows = [...SCHEDULES];
  const [window, schedule] =
    windows.find(([text]) => Number(parseDuration(text)) >= wantedMs) ?? windows[windows.length - 1];
  const leastMs = MIN_WINDOWS_IN_HORIZON * Number(parseDuration(window));
  if (horizonMs < leastMs)
    throw new PortentError(
      'invalid',
      `These readings allow a prediction every ${window}, so --horizon must be ${formatDuration(leastMs)} or more.`,
    );

  const answers = sensors.filter(({ name }) => isFaultLabelName(name) || ANSWER.test(name));
  const constant = sensors.filter((one) => !answers.includes(one) && !(one.max > one.min));
  const used = sensors.filter((one) => !answers.includes(one) && !constant.includes(one));
  if (used.length > MAX_SENSORS)
    throw new PortentError(
      'too-large',
      `There are ${used.length} sensors, and a model takes up to ${MAX_SENSORS}. Leave some out with --ignore.`,
    );

  const names = new Set(taken);
  function unique(wanted: string): string {
    let name = wanted;
    for (let copy = 2; names.has(name); copy++) name = `${wanted}_${copy}`;
    names.add(name);
    return name;
  }
  const span = (share: number) => {
    const inUnit = Number((share * amount).toPrecision(2));
    return inUnit * unitMs > MAX_SPAN_MS
      ? formatDuration(MAX_SPAN_MS)
      : inUnit >= 1
        ? `${inUnit}${unit}`
        : formatDuration(Math.ceil((inUnit * unitMs) / SECOND_MS) * SECOND_MS);
  };
  const features = [{ name: unique('life_age'), formula: `age(1${unit})`, sensor: '(age)' }];
  for (const { name: sensor } of used) {
    const [level, shift, trend] = ['ewma', 'shift', 'trend'].map((suffix) =>
      unique(`${sensor.slice(0, 54)}_${suffix}`),
    );
    features.push(
      { name: level, formula: `ewma(${sensor}, ${span(SHARES.level)})`, sensor },
      { name: shift, formula: `${level} - initial_mean(${sensor}, ${span(SHARES.initial)})`, sensor },
      { name: trend, formula: `${level} - ewma(${sensor}, ${span(SHARES.trend)})`, sensor },
    );
  }
  const leftOut = { 'they never change': constant, 'they are named like the answer': answers };
  const notes = Object.entries(leftOut).flatMap(([why, some]) =>
    some.length > 0 ? [`Left out, because ${why}: ${some.map(({ name }) => name).join(', ')}.`] : [],
  );
  return { horizon, window, schedule, features, notes };
}
