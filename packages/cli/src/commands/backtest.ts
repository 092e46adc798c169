import type { Command } from 'commander';
import { collect, durationText, projectOption } from '../flags.ts';
import { addReadFlags, readOptions } from '../read-flags.ts';

export function register(program: Command): void {
  const command = program
    .command('backtest')
    .description('Run a whole project over files, with no server')
    .argument('<file...>', 'sensor exports')
    .addOption(projectOption())
    .option('--attributes <file>', 'a CSV or JSON list of entities with their attributes')
    .option('--out <dir>', 'where to write features, scores, alerts and report.html', './portent-out');
  command
    .optionsGroup('Also writing training-set.csv:')
    .option('--lookup <view=column>', 'a view, and the column that names its entity; may be repeated', collect)
    .option('--time <column>', "the rows' column of times")
    .option('--rows <file>', 'the rows to add features to (default: the file of readings)')
    .option('--gap <duration>', "take the features from this long before each row's time", durationText);
  addReadFlags(command).action(async (paths, flags) =>
    (await import('../offline/backtest.ts')).runBacktest(paths, flags, readOptions(flags)),
  );
}
