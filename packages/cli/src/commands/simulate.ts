import { DAY_MS, HOUR_MS } from '@portent/time';
import { Argument, type Command, Option } from 'commander';
import { collect, duration, urlOption, wholeNumber } from '../flags.ts';

export function register(program: Command): void {
  program
    .command('simulate')
    .description("Send a simulated refrigeration fleet's readings to the cold-chain example, or write them to a file")
    .addArgument(
      new Argument(
        '[example]',
        'taxi writes trips to --out; extrusion writes readings, and lab results beside them; campus fills a folder',
      )
        .choices(['cold-chain', 'taxi', 'extrusion', 'campus'])
        .default('cold-chain'),
    )
    .addOption(urlOption())
    .option('--devices <count>', 'the size of the fleet', wholeNumber(1, 1_000_000), 100)
    .addOption(
      new Option('--duration <duration>', 'how much time to simulate')
        .argParser(duration)
        .default(2 * HOUR_MS, '2h; for campus 100d'),
    )
    .option('--start <time>', 'when it begins (default: so that it ends now)')
    .option('--seed <number>', 'the same seed gives the same values', wholeNumber(0, 2 ** 31 - 1), 1)
    .option(
      '--fault <kind[:device][@offset]>',
      'inject a fault, such as pressure_loss:unit-00003@90m; may be repeated',
      collect,
    )
    .addOption(new Option('--live', 'then go on in real time').conflicts(['out', 'start']))
    .option('--out <path>', 'write a CSV file, or for campus a folder of them, and send nothing')
    .option('--attributes <file.csv>', "also write the devices' sites and types, as backtest reads them")
    .action(async (example, flags, command: Command) => {
      const forFleet = ['url', 'devices', 'fault', 'live', 'attributes'].find(
        (flag) => command.getOptionValueSource(flag) === 'cli',
      );
      if (example !== 'cold-chain' && forFleet) command.error(`error: --${forFleet} is for the cold-chain example`);
      if (example === 'campus' && command.getOptionValueSource('duration') === 'default') flags.duration = 100 * DAY_MS;
      await (await import('@portent/demo/simulate')).runSimulate(example, flags);
    });
}
