import { wallTime } from '@portent/time';
import type { DateOrder } from '../options.ts';

/** A written date, with the midnight that it means in each order; NaN where the calendar has no such day. */
export interface WrittenDate extends Record<DateOrder, number> {
  /** The separator of a date whose order is ambiguous. Empty if the date can be read in only one way. */
  separator: string;
}

const MONTH_LOCALES = ['en', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'da', 'pl', 'ru'];
const FILLERS =
  /^(t|l?dt|dtl|at|um|of|de|st|nd|rd|th|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so)$/;
let months: Map<string, number> | undefined;

export function parseDate(written: string): WrittenDate | null {
  const text = written
    .toLowerCase()
    .replace(/[年月년월]\s*/g, '-')
    .replace(/[日일]/, '');
  const numbers = text.match(/\d+/g) ?? [];
  const words = (text.match(/\p{L}+/gu) ?? []).filter((word) => !FILLERS.test(word));
  if (words.length === 1 && numbers.length === 2) {
    const month = monthNumber(words[0]);
    const [day, year] = numbers[0].length === 4 ? [numbers[1], numbers[0]] : numbers;
    return month === undefined ? null : fixed(midnight(year, String(month), day));
  }
  if (words.length > 0) return null;
  if (numbers.length === 1 && /^(19|20)\d{6}$/.test(numbers[0])) {
    return fixed(midnight(numbers[0].slice(0, 4), numbers[0].slice(4, 6), numbers[0].slice(6)));
  }
  const separator = /\d([./\- ]) ?\d+\1 ?\d/.exec(text)?.[1];
  if (numbers.length !== 3 || !separator) return null;
  const [a, b, c] = numbers;
  if (a.length === 4) return fixed(midnight(a, b, c));
  const date = { dmy: midnight(c, b, a), mdy: midnight(c, a, b), ymd: midnight(a, b, c), separator };
  return Number.isNaN(date.dmy) && Number.isNaN(date.mdy) && Number.isNaN(date.ymd) ? null : date;
}

/** Two-digit years run from 1970 to 2069. */
export function fullYear(year: number): number {
  return year >= 100 ? year : year + (year < 70 ? 2000 : 1900);
}

function fixed(timeMs: number): WrittenDate | null {
  return Number.isNaN(timeMs) ? null : { dmy: timeMs, mdy: timeMs, ymd: timeMs, separator: '' };
}

function midnight(year: string, month: string, day: string): number {
  if ((year.length !== 2 && year.length !== 4) || month.length > 2 || day.length > 2) return NaN;
  return wallTime(year.length === 2 ? fullYear(+year) : +year, +month, +day, 0, 0, 0, 0) ?? NaN;
}

function monthNumber(word: string): number | undefined {
  months ??= listMonths();
  return months.get(word);
}

function listMonths(): Map<string, number> {
  const names = new Map([
    ['sept', 9],
    ['mrz', 3],
    ['mär', 3],
  ]);
  for (const locale of MONTH_LOCALES) {
    for (const style of ['long', 'short'] as const) {
      const format = new Intl.DateTimeFormat(locale, { month: style, day: 'numeric', timeZone: 'UTC' });
      for (let month = 1; month <= 12; month++) {
        const parts = format.formatToParts(Date.UTC(2001, month - 1));
        const name = (parts.find((part) => part.type === 'month')?.value ?? '').toLowerCase().replace('.', '');
        if (!names.has(name)) names.set(name, month);
      }
    }
  }
  return names;
}
