import {
  type Deployment,
  type ModelSummary,
  type ModelVersion,
  ROUTES,
  type Scalar,
  type VersionComparison,
} from '@portent/contracts';
import { namesInputs } from '@portent/project';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatCount, formatInstant, plainText } from '@portent/text';
import { versionNumber } from './marks.ts';

const MAX_CELL_LENGTH = 48;
const SHORT_HASH_LENGTH = 12;

interface Flags {
  url: string;
  json?: boolean;
}

export async function listModels(name: string | undefined, { url, json }: Flags): Promise<void> {
  const client = connect(url);
  if (name === undefined) {
    const items: ModelSummary[] = [];
    for await (const model of client.list(ROUTES.listModels)) items.push(model);
    if (json) return printJson({ items, next: null });
    const rows = items.map((model) => [
      model.model_id,
      model.type,
      model.features ?? model.stream ?? model.entity,
      model.schedule,
      model.pinned ? `${model.released_version} (pinned)` : model.released_version,
      model.latest_version,
      model.released_version === null ? null : model.state,
    ]);
    return printTable(['MODEL', 'TYPE', 'INPUT', 'SCHEDULE', 'RELEASED', 'LATEST', 'SCORES'], rows);
  }
  const items: ModelVersion[] = [];
  for await (const version of client.list(ROUTES.listVersions, { params: { name } })) items.push(version);
  if (json) return printJson({ items, next: null });
  const model = await client.call(ROUTES.getModel, { params: { name } });
  const rows = items.map((each) => [
    each.version,
    stageOf(each, model),
    aliasesOf(each, model),
    formatInstant(each.created_at),
    each.published_by,
    each.files[0].name,
    namesInputs(each.manifest) && each.manifest.task === 'anomaly' ? each.manifest.threshold : null,
  ]);
  printTable(['VERSION', 'STAGE', 'ALIASES', 'PUBLISHED', 'BY', 'FILE', 'THRESHOLD'], rows);
}

export async function showVersion(name: string, reference: string, { url, json }: Flags): Promise<void> {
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

export async function compareVersions(name: string, from: string, to: string, { url, json }: Flags): Promise<void> {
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

export async function showLog(name: string, { url, json }: Flags): Promise<void> {
  const items: Deployment[] = [];
  for await (const entry of connect(url).list(ROUTES.listDeployments, { params: { name } })) items.push(entry);
  if (json) return printJson({ items, next: null });
  const rows = items.map((entry) => [
    formatInstant(entry.at),
    entry.actor,
    entry.version,
    whatHappened(entry),
    entry.canary?.verdict,
    entry.reason,
  ]);
  printTable(['WHEN', 'WHO', 'VERSION', 'WHAT', 'CANARY', 'WHY'], rows);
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
    if (typeof value === 'number') return rounded(value);
    if (typeof value !== 'string' || value.length <= length) return value === null ? null : String(value);
    return `${skipped > 0 ? '…' : ''}${value.slice(skipped, skipped + length)}${value.length > skipped + length ? '…' : ''}`;
  };
  const change =
    typeof from === 'number' && typeof to === 'number' ? `${to > from ? '+' : ''}${rounded(to - from)}` : '';
  return [cell(from), cell(to), change];
}

function rounded(value: number): string {
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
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
