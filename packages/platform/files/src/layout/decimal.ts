import { quote } from '@portent/errors';
import { type DecimalMark, inspectNumber, type NumberStyle, parseNumber } from '@portent/text/cells';
import type { FileContext } from '../context.ts';
import type { Cell } from '../formats/grid.ts';
import { spell } from '../options.ts';
import type { Column } from './column.ts';
import type { Sheet } from './sheet.ts';

/** Reads a column's cells as numbers, and returns NaN for a cell that is not a number. */
export type NumberReader = (cell: Cell) => number;

export function numberReader(
  column: Column,
  columns: Column[],
  sheet: Pick<Sheet, 'delimiter'>,
  context: FileContext,
): NumberReader {
  const mark = context.options.decimal ?? decimalMark(column, columns, sheet, context);
  refuseContradiction(column, context);
  const style: NumberStyle = { decimal: mark ?? '.', unit: column.cellUnit };
  if (!context.options.decimal && column.marks[','] > column.marks['.']) context.note('Numbers have a decimal comma.');
  if (mark) return (cell) => parseNumber(cell, style);

  // The column has had only whole numbers. Its first fraction settles the mark, unless that could be a thousands
  // separator.
  let isKnown = false;
  return (cell) => {
    if (!isKnown && typeof cell === 'string' && (cell.includes(',') || cell.includes('.'))) {
      const marks = inspectNumber(cell)?.marks;
      if (marks === 'ambiguous' && cell.includes(',')) throw context.error(question(cell, column, context));
      if (marks === '.' || marks === ',') [style.decimal, isKnown] = [marks, true];
    }
    return parseNumber(cell, style);
  };
}

/** Obeying such an option would leave the column empty, and a detector would find nothing wrong with it. */
function refuseContradiction({ marks, counts, name }: Column, context: FileContext): void {
  const { decimal } = context.options;
  const other = decimal === '.' ? ',' : '.';
  if (decimal === undefined || marks[other] * 2 <= counts.number) return;
  const flag = spell(context.options, 'decimal', quote(decimal));
  throw context.error(`Column ${quote(name)} has "${other}" as its decimal mark, so ${flag} cannot be right.`);
}

/** The column's own numbers decide, then the file's other numbers, then what the file's other habits imply. */
function decimalMark(
  column: Column,
  columns: Column[],
  sheet: Pick<Sheet, 'delimiter'>,
  context: FileContext,
): DecimalMark | undefined {
  const own = majority([column]);
  if (own) return own;
  const shared = majority(columns.filter((other) => other.kind === 'number'));
  if (!column.ambiguous) return shared;

  const { cell, line } = column.ambiguous;
  const written = cell.includes(',') ? ',' : '.';
  const assume = (mark: DecimalMark) => {
    const flag = spell(context.options, 'decimal', quote(mark === '.' ? ',' : '.'));
    const role = mark === written ? 'the decimal mark' : 'a thousands mark';
    context.note(`Took the "${written}" in numbers such as 1${written}234 for ${role}. If it is not, pass ${flag}.`);
    return mark;
  };
  if (shared) return shared === written ? shared : assume(shared);

  // Dotted dates and semicolons belong to the countries that write a decimal comma. Portals use semicolons everywhere.
  const hasDottedDates = columns.some(({ kind, samples }) => kind === 'time' && /^\s*\d+\.\d+\./.test(`${samples[0]}`));
  const isCommaCountry = sheet.delimiter === ';' || hasDottedDates;
  if (written === '.' && !isCommaCountry) return '.';
  const hasThousands = columns.some((other) => other.showsThousands && other.ambiguous?.cell.includes(written));
  if (hasThousands) return assume(written === '.' ? ',' : '.');
  // A logger that always writes three decimals leaves no whole number.
  const hasWholeNumbers = column.samples.some((sample) => !String(sample).includes(written));
  if (!hasWholeNumbers && (written === '.' || hasDottedDates)) return assume(written);
  throw context.errorAt(line, question(cell, column, context));
}

function majority(columns: Column[]): DecimalMark | undefined {
  const count = (mark: DecimalMark) => columns.reduce((sum, column) => sum + column.marks[mark], 0);
  if (count('.') + count(',') === 0) return undefined;
  return count(',') > count('.') ? ',' : '.';
}

function question(cell: string, column: Column, { options }: FileContext): string {
  const choice = (decimal: DecimalMark) =>
    `${spell(options, 'decimal', `"${decimal}"`)} for ${parseNumber(cell, { decimal, unit: column.cellUnit })}`;
  return `${quote(cell)} in column ${quote(column.name)} can be read in two ways. Pass ${choice(',')}, or ${choice('.')}.`;
}
