import type { Command, OptionValues } from '@commander-js/extra-typings';
import { PortentError } from '@portent/errors';
import { durationMs } from './flags.ts';

/** Declares the flags that compare a run over files with a log of failures. */
export function withFailureFlags<Args extends unknown[], Flags extends OptionValues, Global extends OptionValues>(
  command: Command<Args, Flags, Global>,
) {
  return command
    .optionsGroup('Comparing alerts with known failures, in evaluation.json:')
    .option('--failures <file>', 'a table of entity_id and time, and optionally end and cause')
    .option('--horizon <duration>', 'how long before a failure an alert counts as a warning, such as 7d', durationMs);
}

export function failureOptions({ failures: path, horizon: horizonMs }: { failures?: string; horizon?: number }) {
  if (path !== undefined && horizonMs !== undefined) return { path, horizonMs };
  if (path !== undefined)
    throw new PortentError(
      'invalid',
      '--failures needs --horizon: how long before a failure an alert counts as a warning, such as --horizon 7d.',
    );
  if (horizonMs !== undefined)
    throw new PortentError('invalid', '--horizon needs --failures FILE, the failures to compare the alerts with.');
  return undefined;
}
