import { type Command, Option, type OptionValues } from '@commander-js/extra-typings';
import type { ReadOptions } from '@portent/files';

type ReadFlags = Omit<ReadOptions, 'entityId' | 'spelling' | 'onSurvey'> & { entity?: string };

/** Declares the flags that settle what a file leaves open. Every command that reads a file takes them. */
export function withReadFlags<Args extends unknown[], Flags extends OptionValues, Global extends OptionValues>(
  command: Command<Args, Flags, Global>,
  { without = [] as string[] } = {},
) {
  const options = [
    new Option('--entity <id>', 'the entity that all readings belong to'),
    new Option('--entity-column <name>', 'the column that names the entity'),
    new Option('--time-column <name>', 'the column that holds the time; DATE,TIME for two'),
    new Option('--timezone <zone>', 'zone of times without an offset, such as Europe/Berlin or +01:00'),
    new Option('--date-order <order>', 'how to read a date such as 01/02/03').choices(['dmy', 'mdy', 'ymd']),
    new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']),
    new Option('--delimiter <character>', 'what separates columns: a character, "tab" or "space"'),
    new Option('--encoding <name>', 'the text encoding, such as windows-1251 or shift_jis'),
    new Option('--sheet <name>', 'the sheet of a workbook'),
    new Option('--ignore <columns>', 'columns to leave out, separated by commas').argParser(addNames),
  ];
  for (const option of options.filter(({ long }) => !without.includes(String(long))))
    command.addOption(option.helpGroup('Reading files:') as Option);
  return command as Command<Args, Flags & Omit<ReadFlags, keyof Flags>, Global>;
}

export function readOptions(flags: ReadFlags): ReadOptions {
  const {
    entity: entityId,
    entityColumn,
    timeColumn,
    timezone,
    dateOrder,
    decimal,
    delimiter,
    encoding,
    sheet,
    ignore,
  } = flags;
  return { entityId, entityColumn, timeColumn, timezone, dateOrder, decimal, delimiter, encoding, sheet, ignore };
}

function addNames(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').filter((name) => name.trim() !== '')];
}
