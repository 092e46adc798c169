import { isMissing } from '@portent/text/cells';
import { type FileContext, IssueCount } from './context.ts';
import { type Cell, type Row, rowText, textOf } from './formats/grid.ts';
import { type Column, detach } from './layout/column.ts';
import { isOverlong, type Sheet } from './layout/sheet.ts';
import { MAX_PIVOT_CELLS } from './limits.ts';
import type { TimeReader } from './times/time-reader.ts';

const BATCH_READINGS = 2000;
/** What holding a reading costs beside its values, in cells of eight bytes. */
const READING_OVERHEAD_CELLS = 24;

/** The values that one entity has at one time. */
export interface Gathered {
  entity: string;
  /** NaN when the time cannot be read; `timeText` then has what was written. */
  timeMs: number;
  timeText?: string;
  line: number;
  /** One for each sensor; undefined where no row gave a value. */
  cells: (Cell | undefined)[];
}

/** The first reading of an entity and time. If a sensor has several values then, its nth value goes to the nth reading. */
interface Moment extends Gathered {
  repeats?: { readings: Gathered[]; counts: number[] };
}

export interface LongForm {
  sheet: Sheet;
  time: TimeReader;
  name: Column;
  value: Column;
  /** The sensors to gather, as the file names them. */
  sensors: string[];
  entityOf(row: Row): string;
  /** Turning text into numbers early keeps what is held small. */
  convert?(cell: Cell, sensor: number, line: number): Cell;
}

/**
 * Joins the rows of a one-value-a-row file into readings. A file in time order, either way, streams in that order.
 * Any other is held until its end, and comes out oldest first.
 */
export async function* pivot(
  form: LongForm,
  context: FileContext,
): AsyncIterable<{ readings: Gathered[]; progress: number }> {
  const isOrdered = await isInTimeOrder(form, context);
  const positions = new Map(form.sensors.map((name, at) => [name.normalize(), at]));
  const readTime = form.time.start();
  const others = new IssueCount();
  const open = new Map<string, { entity: string; byTime: Map<number, Moment> }>();
  let held: Gathered[] = [];
  let currentMs = NaN;

  function begin(entity: string, timeMs: number, line: number): Gathered {
    const reading = { entity, timeMs, line, cells: new Array(form.sensors.length) };
    if (held.push(reading) * (form.sensors.length + READING_OVERHEAD_CELLS) <= MAX_PIVOT_CELLS) return reading;
    const problem = 'The file has one value a row, is not in time order, and is too large to sort in memory.';
    throw context.errorAt(line, `${problem} Sort it by time, or split it.`, 'too-large');
  }

  for await (const { rows, lines, progress } of form.sheet.chunks()) {
    if (!isOrdered) context.options.onSurvey?.(progress);
    let completeCount = 0;
    for (const [at, row] of rows.entries()) {
      const name = textOf(row[form.name.at]).normalize();
      const position = positions.get(name);
      if (position === undefined) {
        others.add(lines[at], name);
        continue;
      }
      const written = form.entityOf(row);
      const isSpoilt = isOverlong(row, form.sheet.names.length);
      const timeMs = isSpoilt ? NaN : readTime(row, `${written} ${name}`);
      if (isOrdered && timeMs !== currentMs && !Number.isNaN(timeMs)) {
        [currentMs, completeCount] = [timeMs, held.length];
        open.clear();
      }
      const series = open.get(written) ?? { entity: detach(written), byTime: new Map<number, Moment>() };
      open.set(series.entity, series);
      const raw = row[form.value.at] ?? '';
      const first = Number.isNaN(timeMs) ? undefined : series.byTime.get(timeMs);
      const taken = first?.cells[position];
      if (taken !== undefined && isMissing(raw)) continue;
      let reading: Gathered | undefined = first;
      if (first && taken !== undefined && !isMissing(taken)) {
        first.repeats ??= { readings: [], counts: [] };
        const { readings, counts } = first.repeats;
        counts[position] = (counts[position] ?? 0) + 1;
        readings[counts[position] - 1] ??= begin(series.entity, timeMs, lines[at]);
        reading = readings[counts[position] - 1];
      }
      if (!reading) {
        reading = begin(series.entity, timeMs, lines[at]);
        if (Number.isNaN(timeMs)) reading.timeText = detach(isSpoilt ? rowText(row) : form.time.text(row));
        series.byTime.set(timeMs, reading);
      }
      const cell = form.convert?.(raw, position, lines[at]) ?? raw;
      reading.cells[position] = typeof cell === 'string' ? detach(cell) : cell;
    }
    if (completeCount > 0) yield { readings: held.splice(0, completeCount), progress };
  }

  if (!isOrdered) held = held.sort((a, b) => (a.timeMs || 0) - (b.timeMs || 0));
  for (let start = 0; start < held.length; start += BATCH_READINGS) {
    const readings = held.slice(start, start + BATCH_READINGS);
    yield { readings, progress: isOrdered ? 1 : (start + readings.length) / held.length };
  }
  context.noteTally(others, 'row', (amount) => `Skipped ${amount} of other sensors`);
}

async function isInTimeOrder(form: LongForm, context: FileContext): Promise<boolean> {
  const readTime = form.time.start();
  let previousMs = NaN;
  let direction = 0;
  for await (const { rows } of context.surveying(form.sheet.chunks())) {
    for (const row of rows) {
      const timeMs = readTime(row, `${form.entityOf(row)} ${textOf(row[form.name.at])}`);
      if (Number.isNaN(timeMs)) continue;
      const step = Math.sign(timeMs - previousMs) || 0;
      if (step * direction < 0) return false;
      direction ||= step;
      previousMs = timeMs;
    }
  }
  return true;
}
