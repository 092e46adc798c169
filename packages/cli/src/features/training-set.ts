import { Option } from '@commander-js/extra-typings';
import { ROUTES, type TrainingSet } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { type Columns, connect, printJson, printPage, wholeList } from '@portent/terminal';
import { formatCount, formatInstant, plainText } from '@portent/text';
import { collect, durationOrZero, type Parent, remoteCommand } from '../flags.ts';
import { readOptions, withReadFlags } from '../read-flags.ts';

const COLUMNS: Columns<TrainingSet> = {
  ID: (set) => set.training_set_id,
  NAME: (set) => set.name,
  MADE: (set) => formatInstant(set.created_at),
  ROWS: (set) => set.rows,
  LABELS: (set) => set.labels,
  'LOOK-UPS': (set) => set.lookups.map(({ view, key }) => `${view}=${key}`).join(' '),
};

export function addTrainingSet(program: Parent): void {
  const making = ['time', 'lookup', 'labels', 'from', 'to', 'gap', 'name'];
  const description = "Add features to a file's rows, or to labels, as they were at each row's time";
  const command = remoteCommand(program, 'training-set [file]', description)
    .option('--time <column>', "the file's column of times")
    .option('--lookup <view=column>', 'a view or table, and the column that names its entity; may be repeated', collect)
    .option('--out <file>', 'where to write it: .csv, .parquet or .ndjson (default: CSV on standard output)')
    .option('--gap <duration>', "take the features from this long before each row's time", durationOrZero)
    .option('--labels <name>', 'take the rows from these labels, in place of a file')
    .option('--from <time>', 'only labels at or after this time')
    .option('--to <time>', 'only labels before this time')
    .option('--name <text>', 'kept with its recorded definition')
    .addOption(new Option('--id <id>', 'build a recorded set again, exactly as it was').conflicts(making))
    .addOption(new Option('--list', 'list the recorded sets').conflicts([...making, 'id', 'out']));
  withReadFlags(command, { without: ['--entity-column', '--time-column', '--ignore'], ofReadings: false }).action(
    async (path, flags) => {
      const { out, json, id, list, time, lookup, gap, labels, from, to, name } = flags;
      const client = connect(flags.url);
      const read = readOptions(flags);
      if ([path, labels, id, list].filter((source) => source !== undefined).length !== 1)
        throw new PortentError('invalid', 'Give one of: a file of rows, --labels NAME, --id ID, or --list.');
      if (path === undefined && Object.values(read).some((option) => option !== undefined))
        throw new PortentError('invalid', 'The flags for reading files need a file.');
      if (list) return printPage(await wholeList(client.list(ROUTES.listTrainingSets)), json, COLUMNS);
      if (json && out === undefined)
        throw new PortentError('invalid', '--json takes standard output. Name a file for the rows with --out.');

      const { writeTrainingSet } = await import('@portent/uploads/training-set');
      const set = await writeTrainingSet(client, id ?? { path, read, time, lookup, gap, labels, from, to, name }, out);
      return json ? printJson(set) : printSummary(set, out);
    },
  );
}

function printSummary({ training_set_id, rows, lookups }: TrainingSet, out: string | undefined): void {
  const say = out === undefined ? console.error : console.log;
  say(`Wrote ${formatCount(rows, 'row')}${out === undefined ? '' : ` to ${out}`}.`);
  for (const { view, key, coverage } of lookups) {
    if (!coverage) continue;
    const [present, stale, missing] = [coverage.present, coverage.stale, coverage.missing].map((count) =>
      count.toLocaleString('en'),
    );
    say(plainText(`  ${view} by ${key}: ${present} present, ${stale} stale, ${missing} missing`));
    if (coverage.present === 0)
      console.error(
        `No row found features of ${view}. Check the key and the time zone; "portent features ${view}" shows what it has. Readings that came late, which "portent status" counts, are not seen at their own time.`,
      );
  }
  say(`To build it again as it is now: portent training-set --id ${training_set_id} --out FILE`);
}
