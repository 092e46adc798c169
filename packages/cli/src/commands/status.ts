import type { Command } from 'commander';
import { jsonOption, urlOption } from '../flags.ts';

export function register(program: Command): void {
  program
    .command('status')
    .description('Show counts of readings, and the health and lag of each service')
    .addOption(urlOption())
    .addOption(jsonOption())
    .option('--wait', 'first wait until all accepted input has been processed')
    .action(async (flags) => (await import('../operations/status.ts')).runStatus(flags));
}
