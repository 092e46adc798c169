// The commands that make simulated data.
import { Argument, Option } from '@commander-js/extra-typings';
import { DEFAULT_PORT } from '@portent/server/defaults';
import { DAY_MS, HOUR_MS } from '@portent/time';
import { collect, durationMs, type Parent, urlOption, wholeNumber } from '../flags.ts';

function exampleArgument(help?: string) {
  return new Argument('[example]', help)
    .choices(['cold-chain', 'taxi', 'extrusion', 'campus'] as const)
    .default('cold-chain' as const);
}

export function addDemo(program: Parent, runCommand: (args: string[]) => Promise<unknown>): void {
  program
    .command('demo')
    .description('Run everything on simulated data, in a temporary folder')
    .addArgument(exampleArgument())
    .option('--once', 'print what was found and exit')
    .option('--port <number>', `the port of the API (default: ${DEFAULT_PORT}, or any free one)`, wholeNumber(0, 65535))
    .action(async (example, flags) => (await import('@portent/demo/run')).runDemo(example, flags, runCommand));
}

export function addSimulate(program: Parent): void {
  const exampleHelp =
    'taxi writes trips to --out; extrusion writes readings, and lab results beside them; campus fills a folder';
  const faultHelp = 'inject a fault, such as pressure_loss:unit-00003@90m; may be repeated';
  program
    .command('simulate')
    .description("Send a simulated refrigeration fleet's readings to the cold-chain example, or write them to a file")
    .addArgument(exampleArgument(exampleHelp))
    .addOption(urlOption())
    .option('--devices <count>', 'the size of the fleet', wholeNumber(1, 1_000_000), 100)
    .addOption(
      new Option('--duration <duration>', 'how much time to simulate')
        .argParser(durationMs)
        .default(2 * HOUR_MS, '2h; for campus 100d'),
    )
    .option('--start <time>', 'when it begins (default: so that it ends now)')
    .option('--seed <number>', 'the same seed gives the same values', wholeNumber(0, 2 ** 31 - 1), 1)
    .option('--fault <kind[:device][@offset]>', faultHelp, collect)
    .addOption(new Option('--live', 'then go on in real time').conflicts(['out', 'start']))
    .option('--out <path>', 'write a CSV file, or for campus a folder of them, and send nothing')
    .option('--attributes <file.csv>', "also write the devices' sites and types, as backtest reads them")
    .action(async (example, flags, command) => {
      const forFleet = ['url', 'devices', 'fault', 'live', 'attributes'].find(
        (flag) => command.getOptionValueSource(flag) === 'cli',
      );
      if (example !== 'cold-chain' && forFleet) command.error(`error: --${forFleet} is for the cold-chain example`);
      if (example === 'campus' && command.getOptionValueSource('duration') === 'default') flags.duration = 100 * DAY_MS;
      await (await import('@portent/demo/simulate')).runSimulate(example, flags);
    });
}
