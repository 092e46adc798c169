import { ROUTES, type Run } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatCount, formatInstant, formatSpan } from '@portent/text';
import { type Flags, percent } from './cells.ts';

export async function runModel(
  name: string,
  { url, json, entity, all }: Flags & { entity?: string[]; all?: boolean },
): Promise<void> {
  const run = await connect(url).call(ROUTES.runModel, { params: { name }, body: { entity_ids: entity, all } });
  if (json) printJson(run);
  if (run.error) throw new PortentError('failed', run.error);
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

export async function listRuns(
  name: string,
  { url, json, shadow, limit }: Flags & { shadow?: boolean; limit: number },
): Promise<void> {
  const query = { limit, deployment_mode: shadow ? 'shadow' : undefined };
  const page = await connect(url).call(ROUTES.listRuns, { params: { name }, query });
  if (json) return printJson(page);
  if (page.items.length === 0) return console.error('No runs.');
  const isOfPredictions = page.items.some(({ unchanged }) => unchanged !== undefined);
  const rows = page.items.map((run) => [
    ...(isOfPredictions ? [run.run_id] : []),
    formatInstant(run.due_at),
    run.model_version,
    run.trigger,
    run.attempts > 1 ? `${run.status} (${run.attempts} tries)` : run.status,
    run.scored,
    isOfPredictions ? run.unchanged : run.flagged,
    percent(run.coverage),
    formatSpan(run.duration_ms),
    run.delay_ms === null ? null : formatSpan(run.delay_ms),
    run.error ?? (skippedText(run) || null),
  ]);
  printTable(
    [
      ...(isOfPredictions ? ['RUN'] : []),
      ...['DUE', 'VERSION', 'TRIGGER', 'STATUS', 'SCORED'],
      isOfPredictions ? 'UNCHANGED' : 'FLAGGED',
      'COVERAGE',
      'TOOK',
      'DELAY',
      'SKIPPED',
    ],
    rows,
  );
}

function skippedText({ skipped }: Run): string {
  return Object.entries(skipped)
    .map(([reason, count]) => `${count} ${reason.replace('_', ' ')}`)
    .join(', ');
}

export async function resumeModel(name: string, { url, json }: Flags): Promise<void> {
  const answer = await connect(url).call(ROUTES.resumeModel, { params: { name } });
  if (json) printJson(answer);
  else console.log(`${name} publishes again from its next run. To score now: portent models run ${name}`);
}

export async function retrainModel(name: string, { url, json }: Flags): Promise<void> {
  const retraining = await connect(url).call(ROUTES.retrainModel, { params: { name } });
  if (json) printJson(retraining);
  else
    console.log(
      `Retraining ${retraining.retraining_id} has begun. To see what comes of it: portent models retrainings ${name}`,
    );
}

export async function listRetrainings(name: string, { url, json, limit }: Flags & { limit: number }): Promise<void> {
  const page = await connect(url).call(ROUTES.listRetrainings, { params: { name }, query: { limit } });
  if (json) return printJson(page);
  if (page.items.length === 0) return console.error('No retrainings.');
  printTable(
    ['STARTED', 'TRIGGER', 'STATUS', 'VERSION', ''],
    page.items.map(({ started_at, trigger, status, version, summary }) => [
      formatInstant(started_at),
      trigger,
      status,
      version,
      summary,
    ]),
  );
}
