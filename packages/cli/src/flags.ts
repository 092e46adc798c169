// Flags that several commands share. The types of a command's flags are inferred from their declarations.
import { type CommandUnknownOpts, InvalidArgumentError, Option } from '@commander-js/extra-typings';
import { quote, suggest } from '@portent/errors';
import { DEFAULT_DATA_DIR, DEFAULT_PORT } from '@portent/server/defaults';
import { formatDuration, parseDuration } from '@portent/time';

/** The program, or a command that has subcommands. */
export type Parent = CommandUnknownOpts;

export interface RemoteFlags {
  url: string;
  json?: boolean;
}

export function projectOption() {
  return new Option('--project <file>', 'the project file').default('./portent.yaml');
}

export function urlOption() {
  return new Option('--url <url>', 'where Portent runs').env('PORTENT_URL').default(`http://127.0.0.1:${DEFAULT_PORT}`);
}

/** A command that asks a running Portent, and can print its answer as JSON. */
export function remoteCommand<Usage extends string>(
  parent: Parent,
  usage: Usage,
  description: string,
  isDefault = false,
) {
  const command = parent.command(usage, { isDefault }).description(description);
  if (isDefault && command.registeredArguments.length === 0)
    command.allowExcessArguments().hook('preAction', () => refuseWords(parent, command));
  return command.addOption(urlOption()).option('--json', 'print JSON');
}

/** A default command is handed every word that names no other. */
function refuseWords(parent: Parent, command: Parent): void {
  const [word] = command.args;
  if (word === undefined) return;
  if (parent.args[0] === command.name()) command.error(`error: '${command.name()}' takes no arguments`);
  const names = parent.commands.map((one) => one.name());
  const begun = names.filter((name) => name.startsWith(word));
  parent.error(
    `error: unknown command ${quote(word)}. ${begun.length === 1 ? `Did you mean "${begun[0]}"?` : suggest(word, names)}`,
  );
}

export function dataDirOption() {
  const description = 'where the embedded Postgres keeps its data, without DATABASE_URL';
  return new Option('--data-dir <folder>', description).default(DEFAULT_DATA_DIR);
}

export function limitOption() {
  return new Option('--limit <count>', 'how many to show').argParser(wholeNumber(1, 1000)).default(20);
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${least} to ${most}.`);
  };
}

export function durationMs(text: string): number {
  const parsed = parseDuration(text);
  if (!parsed) throw new InvalidArgumentError('Expected a duration such as 30m, 12h or 2d.');
  return parsed;
}

/** For a duration that is passed on to the API. */
export function duration(text: string): string {
  return formatDuration(durationMs(text));
}

/** The duration is passed on as it was written. */
export function durationOrZero(text: string): string {
  if (parseDuration(text) !== 0) durationMs(text);
  return text;
}

/** For a flag that may be given several times. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** For names that are separated by commas, in a flag that may be given several times. */
export function collectNames(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').filter((name) => name.trim() !== '')];
}
