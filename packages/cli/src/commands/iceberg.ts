import { type Command, Option } from 'commander';
import { jsonOption, urlOption } from '../flags.ts';

export function register(program: Command): void {
  program
    .command('iceberg')
    .description('Show the Iceberg tables that scores and predictions are exported to')
    .option('--commit', 'first export all that is waiting')
    .addOption(new Option('--maintain', 'first expire snapshots, compact files and remove orphans').conflicts('commit'))
    .addOption(urlOption())
    .addOption(jsonOption())
    .action(async (flags) => (await import('../predictions/iceberg.ts')).showTables(flags));
}
