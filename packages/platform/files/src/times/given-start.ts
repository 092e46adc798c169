// Times for a file that has no dates, from the options `start` and `step`.
import { quote } from '@portent/errors';
import { formatDuration } from '@portent/time';
import { parseStamp, type Stamp } from '../cells/stamp.ts';
import type { FileContext } from '../context.ts';
import { Column } from '../layout/column.ts';
import { entityNameRank, isCounterName, isCycleName, isElapsedName, mentionsTime } from '../layout/names.ts';
import type { Sheet } from '../layout/sheet.ts';
import { spell, startFlags } from '../options.ts';
import { clockStart, type StatedStart, unitMsOf } from './stated-start.ts';
import { mostStamps, numbersOf, type TimeSource } from './time-source.ts';

/** `found` is the time that the file gives by itself, and `named` the column that the user named. */
export function givenTimeSource(
  columns: Column[],
  sheet: Sheet,
  context: FileContext,
  { found, named }: { found?: TimeSource; named?: Column },
): TimeSource | undefined {
  const { options } = context;
  const { start: text, step } = options;
  if (text === undefined && step === undefined) return undefined;
  const [startFlag, stepFlag] = [spell(options, 'start', 'TIME'), spell(options, 'step', 'DURATION')];
  if (found && (found.form !== 'relative' || text === undefined)) {
    context.note(`The file has its own dates, so ${text === undefined ? stepFlag : startFlag} does not apply to it.`);
    return undefined;
  }
  const stamp = text === undefined ? null : parseStamp(text);
  if (!stamp || text === undefined)
    throw context.error(`The file has no dates. Pass ${startFlag} too, such as 2024-05-01T08:00.`);
  const start = givenStart(stamp, text);
  const sourceOf = (column: Column, how: StatedStart): TimeSource => ({
    form: 'relative',
    columns: [column],
    parts: {},
    start: how,
  });

  const column = named ?? found?.columns[0] ?? findCounter(columns);
  const ofClock = column?.kind === 'time' ? clockStart(column, start) : undefined;
  const unitMs = column?.kind === 'number' ? (found?.start?.unitMs ?? unitMsOf(column, sheet)) : undefined;
  if (column && (ofClock || unitMs !== undefined)) {
    if (step !== undefined) context.note(`${quote(column.name)} has its own unit, so ${stepFlag} does not apply.`);
    return sourceOf(column, { ...start, unitMs, ...ofClock });
  }
  if (step === undefined) {
    const unit = column ? `one unit of ${quote(column.name)}` : 'one row';
    throw context.error(`Nothing says how long ${unit} lasts. Pass ${stepFlag} too, such as 1h.`);
  }
  context.note(`Each ${column ? `unit of ${quote(column.name)}` : 'row of an entity'} lasts ${formatDuration(step)}.`);
  if (!column) return sourceOf(new Column(-1, 'the order of the rows'), { ...start, unitMs: step, countsRows: true });
  const isElapsed = isElapsedName(column.name) && !isCycleName(column.name);
  const firstValue = isElapsed ? 0 : isNewestFirst(column) ? 1 : Math.min(...(column.integers ?? [0]));
  return sourceOf(column, { ...start, unitMs: step, firstValue });
}

function givenStart(stamp: Stamp, text: string): StatedStart {
  return { ...stamp, clockMs: stamp.clockMs || 0, text, isGiven: true, isElapsed: true };
}

/**
 * How to read the cycles or elapsed times of a few events. Their own lowest number says nothing of where the count
 * starts, so that comes from the readings' `counter`. Without one, cycle 1 is the start.
 */
export function countedFrom(column: Column, sheet: Sheet, context: FileContext, counter?: StatedStart): StatedStart {
  const { start: text = '', step } = context.options;
  const stamp = parseStamp(text);
  const origin = counter?.unitMs === undefined ? stamp && givenStart(stamp, text) : counter;
  const ownUnitMs = unitMsOf(column, sheet);
  const unitMs = ownUnitMs ?? counter?.unitMs ?? step;
  if (!origin || unitMs === undefined) {
    const found = `${quote(column.samples[0])} in ${quote(column.name)} is no date.`;
    throw context.error(`${found} Write dates, or for cycles and elapsed time pass ${startFlags(context.options)}.`);
  }
  const isLikeReadings = origin === counter && unitMs === counter.unitMs && !counter.countsRows;
  const firstValue = isLikeReadings ? (counter.firstValue ?? 0) : Number(ownUnitMs === undefined);
  context.note(`Each unit of ${quote(column.name)} lasts ${formatDuration(unitMs)}, and ${firstValue} is the start.`);
  return { ...origin, unitMs, firstValue, countsRows: false };
}

/** The column that says how far along a row is: a clock, elapsed time, or a count of cycles or samples. */
export function findCounter(columns: Column[]): Column | undefined {
  const rising = columns.filter(
    (column) => column.kind === 'number' && entityNameRank(column.name) < 0 && (rises(column) || isNewestFirst(column)),
  );
  return (
    columns.find((column) => mostStamps(column, (stamp) => !stamp.date)) ??
    rising.find(({ name }) => isElapsedName(name) || /^(seconds?|minutes?|hours?|days?)$/i.test(name)) ??
    rising.find(({ name, integers }) => integers && isCycleName(name)) ??
    rising.find(({ name }) => mentionsTime(name)) ??
    rising.find((column) => (isCounterName(column.name) || /^column_\d$/.test(column.name)) && countsByOne(column))
  );
}

function stepsOf(column: Column): number[] {
  const values = numbersOf(column);
  return values.slice(1).map((value, at) => value - values[at]);
}

/** True if the column counts up. It may return to its first value where the next machine's rows begin. */
function rises(column: Column): boolean {
  const { samples } = column;
  const steps = stepsOf(column);
  const falls = steps.filter((step, at) => step < 0 && samples[at + 1] !== samples[0]).length;
  return steps.some((step) => step > 0) && falls <= steps.length * 0.05;
}

/** True if the column counts down. Its lowest value is then not among the first rows, and is assumed to be 1. */
function isNewestFirst(column: Column): boolean {
  const steps = stepsOf(column);
  return steps.filter((step) => step < 0).length > 3 * steps.filter((step) => step > 0).length;
}

function countsByOne(column: Column): boolean {
  const steps = stepsOf(column);
  return steps.filter((step) => step === 1).length > steps.length * 0.6;
}

/** Where a count starts again, the column that changes with it names the machine. */
export function entityOfRuns(counter: Column, columns: Column[], { head }: Sheet): Column[] | undefined {
  const changes = (test: (now: unknown, before: unknown) => boolean, { at }: Column) =>
    head.rows.flatMap((row, index) => (index > 0 && test(row[at], head.rows[index - 1][at]) ? index : [])).join();
  const restarts = changes((now, before) => Number(now) < Number(before), counter);
  const entity = columns.find(
    (column) =>
      restarts !== '' &&
      column !== counter &&
      column.isLabelLike &&
      changes((now, before) => now !== before, column) === restarts,
  );
  return entity && [entity];
}
