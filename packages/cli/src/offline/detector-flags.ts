import { type Command, InvalidArgumentError, type OptionValues } from '@commander-js/extra-typings';
import { MAX_SENSITIVITY, MIN_SENSITIVITY } from '@portent/contracts/constants';
import { collect, collectNames } from '../flags.ts';

export function withDetectorFlags<Args extends unknown[], Flags extends OptionValues, Global extends OptionValues>(
  command: Command<Args, Flags, Global>,
) {
  return command
    .optionsGroup('What you know of the equipment:')
    .option(
      '--learn <rows|duration|dates>',
      'the readings that count as normal, such as 400, 2d or 2024-03-01..2024-04-01 (default: the first day and at ' +
        'least 200 readings; less if the recording is short)',
    )
    .option('--off <condition>', 'when nothing is learned or scored, such as "speed < 10"')
    .option(
      '--mode <columns>',
      'columns such as product or occupancy, whose values each have their own normal',
      collectNames,
    )
    .option(
      '--context <columns>',
      'columns such as outdoor temperature, which explain others and are never the fault',
      collectNames,
    )
    .option('--direction <column=up|down>', 'the only direction that is a fault in a column; may be repeated', collect)
    .option('--keep <columns>', 'columns to watch, though they are named like labels, such as "fault"', collectNames)
    .option(
      '--sensitivity <number>',
      '2 flags deviations half as large, and 0.5 twice as large (default: 1)',
      sensitivity,
    );
}

function sensitivity(text: string): number {
  if (Number(text) >= MIN_SENSITIVITY && Number(text) <= MAX_SENSITIVITY) return Number(text);
  throw new InvalidArgumentError(`Expected a number from ${MIN_SENSITIVITY} to ${MAX_SENSITIVITY}.`);
}
