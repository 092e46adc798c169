// The subcommands of `portent models` that show models, versions and their history.
import {
  type Deployment,
  type ModelSummary,
  type ModelVersion,
  namesInputs,
  ROUTES,
  type Scalar,
  type VersionComparison,
} from '@portent/contracts';
import { type Columns, connect, printJson, printPage, printTable, wholeList } from '@portent/terminal';
import { formatCount, formatInstant, plainText } from '@portent/text';
import { short } from '../cells.ts';
import { type Parent, type RemoteFlags, remoteCommand } from '../flags.ts';
import { VERSION_HELP, versionNumber } from './versions.ts';

const MAX_CELL_LENGTH = 48;
const SHORT_HASH_LENGTH = 12;

const MODEL_COLUMNS: Columns<ModelSummary> = {
  MODEL: (model) => model.model_id,
  TYPE: (model) => model.type,
  INPUT: (model) => model.features ?? model.stream ?? model.entity,
  SCHEDULE: (model) => model.schedule,
  RELEASED: (model) => (model.pinned ? `${model.released_version} (pinned)` : model.released_version),
  LATEST: (model) => model.latest_version,
  SCORES: (model) => (model.released_version === null ? null : model.state),
};

const LOG_COLUMNS: Columns<Deployment> = {
  WHEN: (entry) => formatInstant(entry.at),
  WHO: (entry) => entry.actor,
  VERSION: (entry) => entry.version,
  WHAT: whatHappened,
  CANARY: (entry) => entry.canary?.verdict,
  WHY: (entry) => entry.reason,
};

export function addInspectCommands(models: Parent): void {
  remoteCommand(models, 'list [name]', "List the models, or one model's versions").action(listModels);
  remoteCommand(models, 'show <name>', "Show a version's files, parameters, metrics and attachments")
    .argument('[version]', VERSION_HELP, 'latest')
    .action(showVersion);
  remoteCommand(models, 'compare <name>', 'Show how two versions differ')
    .argument('[from]', VERSION_HELP, 'release')
    .argument('[to]', VERSION_HELP, 'latest')
    .action(compareVersions);
  remoteCommand(models, 'log <name>', 'Show who deployed what and why, newest first').action(
    async (name, { url, json }) =>
      printPage(await wholeList(connect(url).list(ROUTES.listDeployments, { params: { name } })), json, LOG_COLUMNS),
  );
}

async function listModels(name: string | undefined, { url, json }: RemoteFlags): Promise<void> {
  const client = connect(url);
  if (name === undefined) return printPage(await wholeList(client.list(ROUTES.listModels)), json, MODEL_COLUMNS);
  const model = await client.call(ROUTES.getModel, { params: { name } });
  printPage(await wholeList(client.list(ROUTES.listVersions, { params: { name } })), json, {
    VERSION: (each) => each.version,
    STAGE: (each) => stageOf(each, model),
    ALIASES: (each) => aliasesOf(each, model),
    PUBLISHED: (each) => formatInstant(each.created_at),
    BY: (each) => each.published_by,
    FILE: (each) => each.files[0].name,
    THRESHOLD: ({ manifest }) => (namesInputs(manifest) && manifest.task === 'anomaly' ? manifest.threshold : null),
  });
}

async function showVersion(name: string, reference: string, { url, json }: RemoteFlags): Promise<void> {
  const client = connect(url);
  const params = { name, version: await versionNumber(url, name, reference) };
  const version = await client.call(ROUTES.getVersion, { params });
  if (json) return printJson(version);
  const model = await client.call(ROUTES.getModel, { params: { name } });
  const { manifest, signature, files, examples, profile, attachments } = version;
  const tensors = (some: typeof signature.inputs) =>
    some.map((each) => `${each.name}: ${each.type} [${each.shape.join(', ')}]`);
  const pairs = (values = {}) => Object.entries(values).map(([key, value]) => `${key}: ${value}`);
  const facts = {
    Stage: [stageOf(version, model)],
    Aliases: [aliasesOf(version, model)],
    Published: [`${formatInstant(version.created_at)}${version.published_by ? ` by ${version.published_by}` : ''}`],
    Description: [manifest?.description],
    Source: [manifest?.source],
    'Training set': [manifest?.training_set],
    Task: [namesInputs(manifest) && manifest.task, manifest?.horizon && `${manifest.horizon} ahead`],
    Inputs: tensors(signature.inputs),
    Outputs: tensors(signature.outputs),
    Cohorts: Object.entries(manifest?.cohorts ?? {}).map(([cohort, { file }]) => `${cohort}: ${file}`),
    Parameters: pairs(manifest?.parameters),
    Metrics: pairs(manifest?.metrics),
    Files: [...files, examples, profile].map((file) => file && `${file.name} (${formatCount(file.bytes, 'byte')})`),
    Attachments: attachments.map((file) => client.urlOf(ROUTES.getAttachment, { ...params, file: file.name }).href),
  };
  console.log(`Version ${version.version} of ${name}`);
  for (const [label, lines] of Object.entries(facts)) {
    for (const [index, line] of lines.flatMap((each) => each || []).entries())
      console.log(`${(index === 0 ? label : '').padEnd(14)}${plainText(line)}`);
  }
}

async function compareVersions(name: string, from: string, to: string, { url, json }: RemoteFlags): Promise<void> {
  const comparison = await connect(url).call(ROUTES.compareVersions, { params: { name }, query: { from, to } });
  if (json) return printJson(comparison);
  if (comparison.from === comparison.to) {
    const example = `portent models compare ${name} ${Math.max(1, comparison.to - 1)} ${comparison.to}`;
    return console.log(
      `Both are version ${comparison.to}.${comparison.to > 1 ? ` Name two, as in "${example}".` : ''}`,
    );
  }
  const shown = comparison.items.filter(({ section, changed }) => changed || section === 'metrics');
  const rows = shown.map((item) => [item.section, item.name, ...cellsOf(item)]);
  if (rows.length > 0) printTable(['', '', `VERSION ${comparison.from}`, `VERSION ${comparison.to}`, 'CHANGE'], rows);
  if (!shown.some(({ changed }) => changed))
    console.log(`Versions ${comparison.from} and ${comparison.to} do not differ in files, manifest or profile.`);
}

function whatHappened({ action, stage, alias, forced }: Deployment): string {
  const moved = stage === 'release' ? 'released' : `moved to ${stage}`;
  const words = {
    promote: forced ? `${moved} by force` : moved,
    rollback: 'released by rollback',
    pin: 'pinned',
    unpin: 'unpinned',
    alias: `alias ${alias} set`,
    unalias: `alias ${alias} removed`,
  };
  return words[action];
}

function cellsOf({ section, from, to }: VersionComparison['items'][number]): (string | null)[] {
  const length = section === 'files' ? SHORT_HASH_LENGTH : MAX_CELL_LENGTH;
  // Long texts are shown from near where they part.
  const [a, b] = [String(from), String(to)];
  const parting = a.split('').findIndex((character, at) => character !== b[at]);
  const skipped = section === 'files' ? 0 : Math.max(0, (parting < 0 ? a.length : parting) - length / 2);
  const cell = (value: Scalar | null) => {
    if (typeof value === 'number') return short(value);
    if (typeof value !== 'string' || value.length <= length) return value === null ? null : String(value);
    return `${skipped > 0 ? '…' : ''}${value.slice(skipped, skipped + length)}${value.length > skipped + length ? '…' : ''}`;
  };
  const change = typeof from === 'number' && typeof to === 'number' ? `${to > from ? '+' : ''}${short(to - from)}` : '';
  return [cell(from), cell(to), change];
}

function stageOf({ stage }: ModelVersion, { pinned }: ModelSummary): string {
  return stage === 'release' && pinned ? 'release (pinned)' : stage;
}

function aliasesOf({ version }: ModelVersion, { aliases }: ModelSummary): string | null {
  return (
    Object.keys(aliases)
      .filter((alias) => aliases[alias] === version)
      .join(', ') || null
  );
}
