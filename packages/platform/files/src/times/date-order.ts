import { quote } from '@portent/errors';
import { HOUR_MS, isoTime } from '@portent/time';
import type { WrittenDate } from '../cells/date.ts';
import { parseStamp } from '../cells/stamp.ts';
import type { FileContext } from '../context.ts';
import type { RowChunk } from '../formats/grid.ts';
import type { Sheet } from '../layout/sheet.ts';
import { DATE_ORDERS, type DateOrder, spell } from '../options.ts';
import { byConvention } from './date-convention.ts';
import { unpackClock } from './packed-clock.ts';
import type { TimeSource } from './time-source.ts';

const MAX_SAMPLED_STEPS = 20_000;
/** More impossible dates than typing errors explain. */
const DECISIVE_IMPOSSIBLE_ROWS = 50;
/** Costs are natural logarithms of how far a step is from the usual one. Months differ in length by less than this. */
const REGULAR_WITHIN = 0.15;
const IMPOSSIBLE_ROW_COST = 8;
const DECISIVE_COST = 1;
const ORDER_NAMES = { dmy: 'day first', mdy: 'month first', ymd: 'year first' };

interface Moment {
  date: WrittenDate;
  clockMs: number;
}

/** What a column's dates say about their order. */
class DateEvidence {
  readonly impossible = { dmy: 0, mdy: 0, ymd: 0 };
  readonly changesOfDate: [Moment, Moment][] = [];
  readonly stepsWithinDayMs: number[] = [];
  /** The first of each different date. */
  readonly examples = new Map<WrittenDate, { cell: string; line: number }>();
  rowCount = 0;
  #previous?: Moment;

  add({ rows, lines }: RowChunk, source: TimeSource): void {
    for (let at = 0; at < rows.length; at++) {
      const cell = String(rows[at][source.columns[0].at] ?? '');
      const stamp = parseStamp(cell);
      if (!stamp?.date?.separator) continue;
      const { date } = stamp;
      const clock = source.clock ? parseStamp(String(rows[at][source.clock.at] ?? '')) : stamp;
      const hour = source.parts.hour ? Number(rows[at][source.parts.hour.at]) : 0;
      const packed =
        source.packing && unpackClock(source.clock ? Number(rows[at][source.clock.at]) : hour, source.packing);
      const moment = { date, clockMs: (packed ?? (clock?.clockMs || hour * HOUR_MS)) || 0 };
      this.rowCount++;
      for (const order of DATE_ORDERS) if (Number.isNaN(date[order])) this.impossible[order]++;
      const previous = this.#previous;
      this.#previous = moment;
      if (
        previous &&
        (previous.date === date || DATE_ORDERS.every((order) => Object.is(previous.date[order], date[order])))
      ) {
        const stepMs = Math.abs(moment.clockMs - previous.clockMs);
        if (stepMs > 0 && this.stepsWithinDayMs.length < MAX_SAMPLED_STEPS) this.stepsWithinDayMs.push(stepMs);
      } else if (this.changesOfDate.length < MAX_SAMPLED_STEPS) {
        if (previous) this.changesOfDate.push([previous, moment]);
        if (!this.examples.has(date)) this.examples.set(date, { cell, line: lines[at] });
      }
    }
  }

  /** The orders that the calendar leaves. */
  get possible(): DateOrder[] {
    const fewest = Math.min(...Object.values(this.impossible));
    const allowed = Math.min(DECISIVE_IMPOSSIBLE_ROWS, this.rowCount / 2);
    return DATE_ORDERS.filter((order) => this.impossible[order] - fewest <= allowed);
  }

  /**
   * Whether the rows pass midnight at their usual step under exactly one order. More of the file cannot change that.
   */
  get isRegularOneWay(): boolean {
    const usualMs = this.stepsWithinDayMs[0];
    const crosses = (order: DateOrder) => this.changesOfDate.some((change) => stepOf(change, order) <= 2 * usualMs);
    return usualMs <= HOUR_MS && DATE_ORDERS.filter(crosses).length === 1 && this.possible.some(crosses);
  }

  /** In the wrong order, midnight comes with a jump of a month or a year. */
  cost(order: DateOrder): number {
    const steps = this.changesOfDate.map((change) => stepOf(change, order)).filter((stepMs) => stepMs > 0);
    const usual = (this.stepsWithinDayMs.length > 0 ? this.stepsWithinDayMs : steps).toSorted((a, b) => a - b);
    const usualMs = usual[(usual.length - 1) >> 1];
    const irregularity = steps.reduce(
      (sum, stepMs) => sum + Math.max(0, Math.abs(Math.log(stepMs / usualMs)) - REGULAR_WITHIN),
      0,
    );
    return irregularity + this.impossible[order] * IMPOSSIBLE_ROW_COST;
  }
}

function stepOf([from, to]: [Moment, Moment], order: DateOrder): number {
  return Math.abs(to.date[order] + to.clockMs - from.date[order] - from.clockMs);
}

/** Settles day-or-month from the whole column: by the calendar, then by which order gives regular steps. */
export async function settleDateOrder(source: TimeSource, sheet: Sheet, context: FileContext): Promise<DateOrder> {
  const { options } = context;
  if (options.dateOrder) return options.dateOrder;
  let evidence = new DateEvidence();
  evidence.add(sheet.head, source);
  if (evidence.rowCount === 0) return 'ymd';
  if (evidence.possible.length > 1 && sheet.head.progress < 1) {
    evidence = new DateEvidence();
    for await (const chunk of context.surveying(sheet.chunks())) {
      evidence.add(chunk, source);
      if (evidence.possible.length === 1 || evidence.isRegularOneWay) break;
    }
  }

  const costOf = (order: DateOrder) => (options.isEventLog ? evidence.impossible[order] : evidence.cost(order));
  const costs = evidence.possible.map((order) => ({ order, cost: costOf(order) }));
  const lowest = Math.min(...costs.map(({ cost }) => cost));
  const tied = costs.filter(({ cost }) => cost - lowest < DECISIVE_COST).map(({ order }) => order);
  const dates = [...evidence.examples.keys()];
  const differs = (orders: DateOrder[]) => dates.find((date) => new Set(orders.map((order) => date[order])).size > 1);
  const conventional = byConvention(tied, dates[0].separator);
  const doubtful = differs(conventional);
  if (doubtful) {
    const { cell, line } = evidence.examples.get(doubtful) ?? { cell: '', line: 0 };
    const choices = conventional.map((order) => {
      const meaning = Number.isNaN(doubtful[order]) ? ORDER_NAMES[order] : isoTime(doubtful[order]).slice(0, 10);
      return `${spell(options, 'dateOrder', order)} for ${meaning}`;
    });
    throw context.errorAt(
      line,
      `The date in ${quote(cell)} is ambiguous, and the rest of the column does not settle it. Pass ${choices.join(', or ')}.`,
    );
  }
  const [order] = conventional;
  if (evidence.possible.length === 1 || (options.isEventLog && tied.length === 1))
    context.note(`Dates are ${ORDER_NAMES[order]}.`);
  else if (differs(evidence.possible)) {
    const reason = differs(tied) ? 'as is usual for dates written so' : 'which fits the steps between rows';
    context.note(
      `Read dates ${ORDER_NAMES[order]}, ${reason}. If that is wrong, pass ${spell(options, 'dateOrder', 'ORDER')}.`,
    );
  }
  return order;
}
