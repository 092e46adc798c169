// The subcommands of `portent models` that score, and show what runs did.
import { PortentError } from '@portent/errors';
import { Option } from 'commander';
import { collect, limitOption } from '../flags.ts';
import { addReadFlags, readOptions } from '../read-flags.ts';
import type { Add } from './rollout.ts';

export function registerRuns(add: Add): void {
  const runs = () => import('../models/runs.ts');
  const history = () => import('../predictions/history.ts');

  const run = add('run <name> [file]', "Score now, or score a file's rows with their features as of each row's time")
    .option('--entity <id>', 'score only this entity; may be repeated. With a file, the entity of all rows', collect)
    .option('--all', 'also score the entities whose inputs have not changed')
    .option('--out <file>', 'where to write the rows: .csv, .parquet or .ndjson (default: CSV on standard output)')
    .option('--time <column>', "the file's column of times (default: the model's, or the only one)")
    .addOption(new Option('--now', "take today's features for all rows").conflicts('time'))
    .option('--no-factors', "leave out a classifier's leading factors, which is many times quicker");
  addReadFlags(run, { without: ['--entity', '--time-column', '--ignore'] }).action(async (name, file, flags) => {
    if (file === undefined) {
      const isGiven = (key: string) =>
        run.getOptionValueSource(key) === 'cli' && !['url', 'json', 'entity', 'all'].includes(key);
      const stray = run.options.find((option) => isGiven(option.attributeName()));
      if (stray) throw new PortentError('invalid', `${stray.long} needs a file to score.`);
      return (await runs()).runModel(name, flags);
    }
    if (flags.all || flags.entity?.length > 1)
      throw new PortentError('invalid', 'With a file, leave out --all, and give --entity once at most.');
    const read = readOptions({ ...flags, entity: flags.entity?.[0] });
    return (await import('../predictions/score.ts')).scoreFile(name, file, flags, read);
  });

  add('runs <name>', 'List runs, with their coverage and what they skipped')
    .option('--shadow', 'those of shadows')
    .addOption(limitOption())
    .action(async (name, flags) => (await runs()).listRuns(name, flags));
  add('changes <name>', 'Show the predictions that differ between two runs')
    .argument('[from]', "a run's id (default: the one before)")
    .argument('[to]', "a later run's id (default: the newest)")
    .option('--min-change <number>', 'leave out smaller changes that stay within their band')
    .addOption(limitOption())
    .action(async (name, from, to, flags) => (await history()).listChanges(name, from, to, flags));
  add('summaries', 'Show what came of scheduled predictions, newest first')
    .addOption(limitOption())
    .action(async (flags) => (await history()).listSummaries(flags));
}
