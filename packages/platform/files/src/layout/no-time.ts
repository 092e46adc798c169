import { quote } from '@portent/errors';
import { kindOf } from '../cells/kind.ts';
import { type FileContext, listed } from '../context.ts';
import { spell, startFlags } from '../options.ts';
import type { Column } from './column.ts';
import { isTimeName } from './names.ts';
import type { Sheet } from './sheet.ts';

/** Says why a file gives no times, and what to pass. */
export function noTimeError({
  context,
  columns,
  sheet,
}: {
  context: FileContext;
  columns: Column[];
  sheet: Sheet;
}): Error {
  if (sheet.head.rows.length === 1 && sheet.unnamed.every(Boolean))
    return context.error('There is only one row, and it has no time. If it is the header, there are no data rows.');
  const { delimiter } = context.options;
  if (delimiter !== undefined && sheet.names.length === 1)
    return context.error(
      `${spell(context.options, 'delimiter', quote(delimiter))} leaves all of a row in one column. Leave it out.`,
    );
  if (sheet.names.length > sheet.head.rows.length && runsAcross(sheet))
    return context.error('The times run across a row. Transpose the table, so that each time has a row of its own.');
  const nearest = columns.find((column) => column.kind === 'time') ?? columns.find((column) => isTimeName(column.name));
  const found = nearest
    ? `Column ${quote(nearest.name)} has ${quote(nearest.samples[0] ?? '')}, which gives no date.`
    : `The columns are ${listed(columns.map((column) => column.name))}.`;
  const flag = spell(context.options, 'timeColumn', 'NAME');
  return context.error(
    `Found no time column. ${found} Each reading needs a date and time, such as 2024-05-01 12:00:00; if a column has them, pass ${flag}. For cycles, sample numbers, elapsed time or clock times, pass ${startFlags(context.options)}.`,
  );
}

function runsAcross({ names, head }: Sheet): boolean {
  return [names, head.rows[0]].some((row) => row.length > 3 && row.slice(1).every((cell) => kindOf(cell) === 'time'));
}
