// The commands of the feature store.
import { type Command, Option } from 'commander';
import { collect, durationText, jsonOption, urlOption } from '../flags.ts';
import { addReadFlags, readOptions } from '../read-flags.ts';

export function register(program: Command): void {
  const add = (usage: string, description: string) =>
    program.command(usage).description(description).addOption(urlOption()).addOption(jsonOption());

  add('features [view]', "List the feature views, show one's quality, or look entities up in it")
    .option('--entity <id>', 'look this entity up; may be repeated', collect)
    .option('--at <time>', "as it was at this time (default: the stream's clock)")
    .action(async (view, flags) => (await import('../features/features.ts')).runFeatures(view, flags));

  add('intervals <stream> <field>', 'Show when a boolean or text field kept each value, such as running and stopped')
    .requiredOption('--entity <id>', 'whose readings')
    .option('--from <time>', 'only readings at or after this time')
    .option('--to <time>', 'only readings before this time')
    .action(async (stream, field, flags) =>
      (await import('../predictions/fields.ts')).listIntervals(stream, field, flags),
    );

  addReadFlags(add('upload <name> <file>', 'Add or correct the rows of a feature table, or labels')).action(
    async (name, file, flags) =>
      (await import('../features/upload.ts')).runUpload(name, file, flags, readOptions(flags)),
  );

  const making = ['time', 'lookup', 'labels', 'from', 'to', 'gap', 'name'];
  const trainingSet = add(
    'training-set [file]',
    "Add features to a file's rows, or to labels, as they were at each row's time",
  )
    .option('--time <column>', "the file's column of times")
    .option('--lookup <view=column>', 'a view or table, and the column that names its entity; may be repeated', collect)
    .option('--out <file>', 'where to write it: .csv, .parquet or .ndjson (default: CSV on standard output)')
    .option('--gap <duration>', "take the features from this long before each row's time", durationText)
    .option('--labels <name>', 'take the rows from these labels, in place of a file')
    .option('--from <time>', 'only labels at or after this time')
    .option('--to <time>', 'only labels before this time')
    .option('--name <text>', 'kept with its recorded definition')
    .addOption(new Option('--id <id>', 'build a recorded set again, exactly as it was').conflicts(making))
    .addOption(new Option('--list', 'list the recorded sets').conflicts([...making, 'id', 'out']));
  addReadFlags(trainingSet, { without: ['--entity-column', '--time-column', '--ignore'] }).action(async (file, flags) =>
    (await import('../features/training-set.ts')).runTrainingSet(file, flags, readOptions(flags)),
  );

  add(
    'backfill [names...]',
    'Compute views, and calculated and predicted fields, over stored readings (default: all that need it)',
  )
    .option('--from <time>', 'only windows from this time on, to have the newest rows soon')
    .option('--no-wait', 'start it and return')
    .addOption(new Option('--cancel', 'stop those that are running').conflicts(['wait', 'from']))
    .action(async (names, flags) => (await import('../features/backfill.ts')).runBackfill(names, flags));
}
