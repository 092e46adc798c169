import { InvalidArgumentError, Option } from '@commander-js/extra-typings';
import { type Experiment, ROUTES } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { actor, type Columns, connect, printColumns, printJson, printPage, wholeList } from '@portent/terminal';
import { formatNumber } from '@portent/text';
import { instant, percent } from '../cells.ts';
import { type Parent, remoteCommand, wholeNumber } from '../flags.ts';
import { versionNumber } from '../models/versions.ts';

const COLUMNS: Columns<Experiment> = {
  ID: ({ experiment_id }) => experiment_id,
  KIND: ({ kind }) => kind,
  VERSIONS: ({ arms }) => arms.map(({ version }) => version).join(', '),
  STARTED: ({ started_at }) => instant(started_at),
  STOPPED: ({ stopped_at }) => instant(stopped_at),
  VERDICT: ({ verdict, winner }) => (winner ? `version ${winner} wins` : verdict.replaceAll('_', ' ')),
};

export function addExperiments(program: Parent): void {
  const experiments = program
    .command('experiments')
    .description("Share a model's traffic among versions, and find the best");
  const withId = (name: 'show' | 'stop' | 'promote', description: string) =>
    remoteCommand(experiments, `${name} <model>`, description).argument(
      '[id]',
      'default: the newest',
      wholeNumber(1, 2e9),
    );

  remoteCommand(experiments, 'start <model>', 'Start an A/B split or a bandit')
    .argument('<arms...>', 'two or more versions, each with an optional weight: release=90 latest=10')
    .option('--bandit', 'move traffic to the better arms as outcomes come, by Thompson sampling')
    .addOption(
      new Option('--metric <metric>', 'a higher outcome wins, a lower one, or the prediction nearer to it')
        .choices(['reward', 'cost', 'error'] as const)
        .default('reward' as const),
    )
    .addOption(new Option('--key <column>', "the invocations' column that names the entity").conflicts('bandit'))
    .option('--min-samples <count>', 'for each arm, before any verdict (default: 100)', wholeNumber(30, 1e9))
    .option('--confidence <share>', 'default: 0.95', share)
    .action(async (name, texts, { url, json, bandit, minSamples, ...design }) => {
      const arms = [];
      for (const text of texts) {
        const [, reference, weight] = /^([^=]+)(?:=(\d*\.?\d+)%?)?$/.exec(text) ?? [];
        if (!reference)
          throw new PortentError('invalid', `${quote(text)} is no arm. Expected a version, or VERSION=WEIGHT.`);
        arms.push({ version: await versionNumber(url, name, reference), weight: weight ? Number(weight) : undefined });
      }
      const body = { ...design, kind: bandit ? 'bandit' : 'split', arms, min_samples: minSamples } as const;
      const started = await connect(url).call(ROUTES.startExperiment, { params: { name }, body });
      if (json) return printJson(started);
      const shares = started.arms.map(({ version, share }) => `${percent(share)} to version ${version}`);
      console.log(`Experiment ${started.experiment_id} sends ${shares.join(', ')}.`);
      console.error(`Report outcomes by prediction id to POST /api/v1/models/${name}/outcomes.`);
    });

  remoteCommand(experiments, 'list <model>', "List a model's experiments").action(async (name, { url, json }) =>
    printPage(await wholeList(connect(url).list(ROUTES.listExperiments, { params: { name } })), json, COLUMNS),
  );

  withId('show', "Show an experiment's counts, intervals and verdict").action(async (name, id, { url, json }) => {
    const params = { name, id: id ?? (await newestId(url, name)) };
    (json ? printJson : printExperiment)(await connect(url).call(ROUTES.getExperiment, { params }));
  });

  withId('stop', 'Give all traffic back to the release').action(async (name, id, { url, json }) => {
    const params = { name, id: id ?? (await newestId(url, name)) };
    (json ? printJson : printExperiment)(await connect(url).call(ROUTES.stopExperiment, { params }));
  });

  withId('promote', 'Release the winner, through the gates')
    .option('--reason <text>', "for the deployment log (default: the experiment's verdict)")
    .action(async (name, id, { url, json, reason }) => {
      const params = { name, id: id ?? (await newestId(url, name)) };
      const released = await connect(url).call(ROUTES.promoteWinner, { params, body: { actor: actor(), reason } });
      if (json) return printJson(released);
      if (released.canary) console.log(released.canary.summary);
      console.log(`Version ${released.version} of ${name} is released, and has all the traffic.`);
    });
}

async function newestId(url: string, name: string): Promise<number> {
  const [newest] = (await connect(url).call(ROUTES.listExperiments, { params: { name }, query: { limit: 1 } })).items;
  if (newest) return newest.experiment_id;
  const fix = `Start one: portent experiments start ${name} release latest`;
  throw new PortentError('not-found', `${name} has had no experiment. ${fix}`);
}

function printExperiment(experiment: Experiment): void {
  const { experiment_id, model_id, kind, metric, started_at, stopped_at, arms, summary } = experiment;
  const span = stopped_at
    ? `from ${instant(started_at)} to ${instant(stopped_at)}`
    : `running since ${instant(started_at)}`;
  const range = (ends: number[] | null) => ends?.map((end) => formatNumber(end)).join(' to ');
  console.log(`Experiment ${experiment_id} of ${model_id}: a ${kind}, ${span}.\n`);
  printColumns(arms, {
    VERSION: (arm) => arm.version,
    SHARE: (arm) => (stopped_at ? null : percent(arm.share)),
    PREDICTIONS: (arm) => arm.predictions,
    OUTCOMES: (arm) => arm.outcomes,
    SAMPLES: (arm) => arm.samples,
    [`MEAN ${metric.toUpperCase()}`]: (arm) => (arm.mean === null ? null : formatNumber(arm.mean)),
    INTERVAL: (arm) => range(arm.interval),
    'BEHIND THE LEADER': (arm) => range(arm.behind_leader),
  });
  console.log(`\n${summary}`);
}

function share(text: string): number {
  if (Number(text) >= 0.8 && Number(text) <= 0.9999) return Number(text);
  throw new InvalidArgumentError('Expected a number from 0.8 to 0.9999.');
}
