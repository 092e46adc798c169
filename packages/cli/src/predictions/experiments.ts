import { collectAll } from '@portent/collections';
import { type Experiment, type ExperimentRequest, ROUTES } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { actor, connect, printJson, printTable } from '@portent/terminal';
import { formatInstant, formatNumber } from '@portent/text';
import { type Flags, percent } from '../models/cells.ts';
import { versionNumber } from '../models/marks.ts';

interface StartFlags extends Flags, Pick<ExperimentRequest, 'metric' | 'key'> {
  bandit?: boolean;
  minSamples?: number;
  confidence?: number;
}

export async function startExperiment(name: string, texts: string[], flags: StartFlags): Promise<void> {
  const { url, json, bandit, metric, key, minSamples, confidence } = flags;
  const arms = [];
  for (const text of texts) {
    const [, reference, weight] = /^([^=]+)(?:=(\d*\.?\d+)%?)?$/.exec(text) ?? [];
    if (!reference)
      throw new PortentError('invalid', `${quote(text)} is no arm. Expected a version, or VERSION=WEIGHT.`);
    arms.push({ version: await versionNumber(url, name, reference), weight: weight ? Number(weight) : undefined });
  }
  const body = {
    kind: bandit ? ('bandit' as const) : ('split' as const),
    arms,
    metric,
    key,
    min_samples: minSamples,
    confidence,
  };
  const started = await connect(url).call(ROUTES.startExperiment, { params: { name }, body });
  if (json) return printJson(started);
  const shares = started.arms.map(({ version, share }) => `${percent(share)} to version ${version}`);
  console.log(`Experiment ${started.experiment_id} sends ${shares.join(', ')}.`);
  console.error(`Report outcomes by prediction id to POST /api/v1/models/${name}/outcomes.`);
}

export async function listExperiments(name: string, { url, json }: Flags): Promise<void> {
  const items = await collectAll(connect(url).list(ROUTES.listExperiments, { params: { name } }));
  if (json) return printJson({ items, next: null });
  printTable(
    ['ID', 'KIND', 'VERSIONS', 'STARTED', 'STOPPED', 'VERDICT'],
    items.map(({ experiment_id, kind, arms, started_at, stopped_at, verdict, winner }) => [
      experiment_id,
      kind,
      arms.map(({ version }) => version).join(', '),
      formatInstant(started_at),
      stopped_at && formatInstant(stopped_at),
      winner ? `version ${winner} wins` : verdict.replaceAll('_', ' '),
    ]),
  );
}

export async function showExperiment(name: string, id: number | undefined, flags: Flags): Promise<void> {
  print(await find(name, id, flags), flags);
}

export async function stopExperiment(name: string, id: number | undefined, flags: Flags): Promise<void> {
  const params = { name, id: id ?? (await find(name, id, flags)).experiment_id };
  print(await connect(flags.url).call(ROUTES.stopExperiment, { params }), flags);
}

export async function promoteWinner(
  name: string,
  id: number | undefined,
  flags: Flags & { reason?: string },
): Promise<void> {
  const params = { name, id: id ?? (await find(name, id, flags)).experiment_id };
  const released = await connect(flags.url).call(ROUTES.promoteWinner, {
    params,
    body: { actor: actor(), reason: flags.reason },
  });
  if (flags.json) return printJson(released);
  if (released.canary) console.log(released.canary.summary);
  console.log(`Version ${released.version} of ${name} is released, and has all the traffic.`);
}

async function find(name: string, id: number | undefined, { url }: Flags): Promise<Experiment> {
  if (id !== undefined) return connect(url).call(ROUTES.getExperiment, { params: { name, id } });
  const [newest] = (await connect(url).call(ROUTES.listExperiments, { params: { name }, query: { limit: 1 } })).items;
  if (newest) return newest;
  throw new PortentError(
    'not-found',
    `${name} has had no experiment. Start one: portent experiments start ${name} release latest`,
  );
}

function print(experiment: Experiment, { json }: Flags): void {
  if (json) return void printJson(experiment);
  const { experiment_id, model_id, kind, metric, started_at, stopped_at, arms, summary } = experiment;
  const span = stopped_at
    ? `from ${formatInstant(started_at)} to ${formatInstant(stopped_at)}`
    : `running since ${formatInstant(started_at)}`;
  const range = (ends: number[] | null) => ends?.map((end) => formatNumber(end)).join(' to ');
  console.log(`Experiment ${experiment_id} of ${model_id}: a ${kind}, ${span}.\n`);
  printTable(
    [
      'VERSION',
      'SHARE',
      'PREDICTIONS',
      'OUTCOMES',
      'SAMPLES',
      `MEAN ${metric.toUpperCase()}`,
      'INTERVAL',
      'BEHIND THE LEADER',
    ],
    arms.map((arm) => [
      arm.version,
      stopped_at ? null : percent(arm.share),
      arm.predictions,
      arm.outcomes,
      arm.samples,
      arm.mean === null ? null : formatNumber(arm.mean),
      range(arm.interval),
      range(arm.behind_leader),
    ]),
  );
  console.log(`\n${summary}`);
}
