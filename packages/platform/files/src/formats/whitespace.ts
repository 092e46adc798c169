import { parseStamp } from '../cells/stamp.ts';
import { usualWidth } from './grid.ts';

const TOKEN = /"([^"]*)"(?!\S)|\S+/g;
const DATE = /^\d{1,4}[./-]\w{1,9}[./-]\d{1,4}$/;
const CLOCK = /^\d{1,2}:\d\d/;
const CLOCK_SUFFIX = /^([ap]m|utc|gmt|z|[+-]\d\d:\d\d|[+-][01]\d[03]0)$/i;
const BRACKETED = /^[[(]/;

/**
 * Splits the lines of a table whose columns are parted by spaces. Spaces also occur inside times and column names, so
 * a line that does not come out as wide as the sample's data rows is tried in other ways.
 */
export function whitespaceSplitter(sample: string[]): (line: string) => string[] {
  const width = usualWidth(sample.map((line) => joinTimes(tokens(line)).length));
  return (line) => {
    const cells = joinTimes(tokens(line));
    if (cells.length === width && !line.startsWith('#')) return cells;
    const bare = line.replace(/^#\s*/, '').trim();
    if (line.startsWith('#') && /^\d/.test(bare)) return cells;
    const names = join(tokens(bare), (_, next) => BRACKETED.test(next));
    const attempts = [names, bare.split(/\s{2,}|\t/)].flatMap((attempt) => [attempt, join(attempt, isDateThenTime)]);
    return attempts.find((attempt) => attempt.length === width) ?? cells;
  };
}

function tokens(line: string): string[] {
  if (!line.includes('"')) return line.match(/\S+/g) ?? [];
  return Array.from(line.matchAll(TOKEN), (match) => match[1] ?? match[0]);
}

function isDateThenTime(name: string, next: string): boolean {
  return /^(date|datum|yyyy.*)$/i.test(name) && /^(time|zeit|uhrzeit|hh.*)/i.test(next);
}

function joinTimes(cells: string[]): string[] {
  return join(cells, (cell, next) => {
    if (CLOCK.test(next) && DATE.test(cell)) return true;
    return cell.includes(':') && CLOCK_SUFFIX.test(next) && parseStamp(`${cell} ${next}`) !== null;
  });
}

function join(cells: string[], belongTogether: (cell: string, next: string) => boolean): string[] {
  const joined: string[] = [];
  for (const cell of cells) {
    const last = joined.length - 1;
    if (last >= 0 && belongTogether(joined[last], cell)) joined[last] += ` ${cell}`;
    else joined.push(cell);
  }
  return joined;
}
