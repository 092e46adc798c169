import { DEFAULT_PORT } from '@portent/server/defaults';
import { Argument, type Command } from 'commander';
import { wholeNumber } from '../flags.ts';

export function register(program: Command, runCommand: (args: string[]) => Promise<unknown>): void {
  program
    .command('demo')
    .description('Run everything on simulated data, in a temporary folder')
    .addArgument(new Argument('[example]').choices(['cold-chain', 'taxi', 'extrusion', 'campus']).default('cold-chain'))
    .option('--once', 'print what was found and exit')
    .option('--port <number>', `the port of the API (default: ${DEFAULT_PORT}, or any free one)`, wholeNumber(0, 65535))
    .action(async (example, flags) => (await import('@portent/demo/run')).runDemo(example, flags, runCommand));
}
