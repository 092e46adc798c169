import type { Command } from 'commander';
import { projectOption } from '../flags.ts';
import { addReadFlags, readOptions } from '../read-flags.ts';

export function register(program: Command): void {
  const command = program
    .command('backtest')
    .description('Run a whole project over files, with no server')
    .argument('<file...>', 'sensor exports')
    .addOption(projectOption())
    .option('--attributes <file>', 'a CSV or JSON list of entities with their attributes')
    .option('--out <dir>', 'where to write features, scores, alerts and report.html', './portent-out');
  addReadFlags(command).action(async (paths, flags) =>
    (await import('../backtest/run.ts')).runBacktest(paths, flags, readOptions(flags)),
  );
}
