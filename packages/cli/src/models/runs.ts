// The subcommands of `portent models` that score, and show what runs did.
import { Option } from '@commander-js/extra-typings';
import { ROUTES, type Run } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { ReadOptions } from '@portent/files';
import { type Columns, connect, printJson, printPage, printResult } from '@portent/terminal';
import { formatCount, formatInstant, formatSpan, plainText } from '@portent/text';
import type { ScoreFileOptions } from '@portent/uploads/score-file';
import { percent } from '../cells.ts';
import { collect, limitOption, type Parent, type RemoteFlags, remoteCommand } from '../flags.ts';
import { addChanges, addSummaries } from '../predictions/history.ts';
import { readOptions, withReadFlags } from '../read-flags.ts';
import { activeRuns, progressText, withRunProgress } from './run-progress.ts';

const NAMED_SKIPS = 3;

export function addRunCommands(models: Parent): void {
  const description = "Score now, or score a file's rows with their features as of each row's time";
  const run = remoteCommand(models, 'run <name> [file]', description)
    .option('--entity <id>', 'score only this entity; may be repeated. With a file, the entity of all rows', collect)
    .option('--all', 'also score the entities whose inputs have not changed')
    .option('--out <file>', 'where to write the rows: .csv, .parquet or .ndjson (default: CSV on standard output)')
    .option('--time <column>', "the file's column of times (default: the model's, or the only one)")
    .addOption(new Option('--now', "take today's features for all rows").conflicts('time'))
    .option('--no-factors', "leave out a classifier's leading factors, which is many times quicker");
  withReadFlags(run, { without: ['--entity', '--time-column', '--ignore'], ofReadings: false }).action(
    (name, file, flags) => {
      if (file === undefined) {
        const isGiven = (key: string) =>
          run.getOptionValueSource(key) === 'cli' && !['url', 'json', 'entity', 'all'].includes(key);
        const stray = run.options.find((option) => isGiven(option.attributeName()));
        if (stray) throw new PortentError('invalid', `${stray.long} needs a file to score.`);
        return runModel(name, flags);
      }
      const [entity, ...more] = flags.entity ?? [];
      if (flags.all || more.length > 0)
        throw new PortentError('invalid', 'With a file, leave out --all, and give --entity once at most.');
      return scoreFile(name, file, flags, readOptions({ ...flags, entity }));
    },
  );

  remoteCommand(models, 'runs <name>', 'List runs, with their coverage and what they skipped')
    .option('--shadow', 'those of shadows')
    .addOption(limitOption())
    .action(async (name, { url, json, shadow, limit }) => {
      const query = { limit, deployment_mode: shadow ? 'shadow' : undefined };
      const client = connect(url);
      for (const active of await activeRuns(client, name))
        console.error(`Under way: ${progressText(active)}. To end it: portent models cancel ${name}`);
      const page = await client.call(ROUTES.listRuns, { params: { name }, query });
      printPage(page, json, runColumns(page.items.some(({ unchanged }) => unchanged !== undefined)), 'No runs.');
    });

  remoteCommand(models, 'cancel <name>', 'Cancel the run that is under way; nothing of it is published').action(
    async (name, { url, json }) => {
      const client = connect(url);
      const [active] = await activeRuns(client, name);
      if (!active) {
        // This names a mistyped model.
        await client.call(ROUTES.listRuns, { params: { name }, query: { limit: 1 } });
        throw new PortentError('conflict', `No run of ${name} is under way.`);
      }
      const run = await client.call(ROUTES.cancelRun, { params: { name, run_id: active.run_id } });
      printResult(run, json, `Cancelled ${progressText(run)}. Nothing of it is published.`);
    },
  );

  addChanges(models);
  addSummaries(models);

  remoteCommand(models, 'resume <name>', 'End a pause, and take the scores that leapt as normal').action(
    async (name, { url, json }) => {
      const answer = await connect(url).call(ROUTES.resumeModel, { params: { name } });
      printResult(answer, json, `${name} publishes again from its next run. To score now: portent models run ${name}`);
    },
  );
}

function statusOf({ status, cancelled }: Run): string {
  return cancelled ? 'cancelled' : status;
}

function runColumns(isOfPredictions: boolean): Columns<Run> {
  return {
    ...(isOfPredictions && { RUN: (run) => run.run_id }),
    DUE: (run) => formatInstant(run.due_at),
    VERSION: (run) => run.model_version,
    TRIGGER: (run) => run.trigger,
    STATUS: (run) => (run.attempts > 1 ? `${statusOf(run)} (${run.attempts} tries)` : statusOf(run)),
    SCORED: (run) => run.scored,
    ...(isOfPredictions ? { UNCHANGED: (run) => run.unchanged } : { FLAGGED: (run) => run.flagged }),
    COVERAGE: (run) => percent(run.coverage),
    TOOK: (run) => formatSpan(run.duration_ms),
    DELAY: (run) => (run.delay_ms === null ? null : formatSpan(run.delay_ms)),
    SKIPPED: (run) => run.error ?? (skippedText(run) || null),
  };
}

async function runModel(
  name: string,
  { url, json, entity, all }: RemoteFlags & { entity?: string[]; all?: boolean },
): Promise<void> {
  const client = connect(url);
  const run = await withRunProgress(
    client,
    name,
    client.call(ROUTES.runModel, { params: { name }, body: { entity_ids: entity, all } }),
  );
  if (json) printJson(run);
  if (run.error) throw new PortentError('failed', run.error);
  if (run.cancelled) throw new PortentError('failed', 'The run was cancelled, and nothing of it was published.');
  if (json) return;
  const { status, model_version, experiment_id, unchanged, bands } = run;
  const who = experiment_id ? `The arms of experiment ${experiment_id}` : `Version ${model_version}`;
  const scored = `${who} of ${name} scored ${formatCount(run.scored, 'entity', 'entities')}`;
  if (status === 'skipped')
    console.log(
      `Nothing to score: ${unchanged === undefined ? `no window is recent enough at ${formatInstant(run.due_at)}` : 'there are no entities yet'}.`,
    );
  else if (unchanged === undefined) console.log(`${scored} and flagged ${run.flagged}.`);
  else console.log(`${scored}, and found ${unchanged.toLocaleString('en')} unchanged.`);
  if (bands)
    console.log(
      `Now ${(['HIGH', 'MEDIUM', 'LOW'] as const).map((band) => `${bands[band].toLocaleString('en')} ${band}`).join(', ')}.`,
    );
  if (skippedText(run)) console.log(`Skipped: ${skippedText(run)}.`);
  if (run.scored > 0)
    console.error(`"portent ${unchanged === undefined ? 'scores' : 'predictions'} ${name}" lists them.`);
}

function skippedText({ skipped, skipped_ids }: Run): string {
  const parts = Object.entries(skipped).map(([reason, count]) => {
    const named = skipped_ids?.[reason]?.slice(0, NAMED_SKIPS) ?? [];
    const ids = named.length > 0 ? ` (${named.join(', ')}${count > named.length ? ', …' : ''})` : '';
    return `${count} ${reason.replace('_', ' ')}${ids}`;
  });
  return plainText(parts.join(', '));
}

async function scoreFile(
  name: string,
  path: string,
  flags: ScoreFileOptions & RemoteFlags,
  read: ReadOptions,
): Promise<void> {
  const { out, json } = flags;
  if (json && out === undefined)
    throw new PortentError('invalid', '--json takes standard output. Name a file for the rows with --out.');
  const { scoreRows } = await import('@portent/uploads/score-file');
  const { totals, firstError } = await scoreRows(connect(flags.url), name, path, flags, read);
  if (json) return printJson(totals);
  const say = out ? console.log : console.error;
  say(
    `Version ${totals.model_version} of ${name} scored ${formatCount(totals.scored, 'row')}${out ? `, into ${out}` : ''}.`,
  );
  if (totals.lacking_inputs > 0)
    say(`For ${formatCount(totals.lacking_inputs, 'row')} some inputs were stale or missing; those columns name them.`);
  if (firstError)
    say(
      plainText(
        `${formatCount(totals.rows - totals.scored, 'row')} got no prediction; the column "error" says why. ${firstError}`,
      ),
    );
}
