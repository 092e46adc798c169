import { isBuiltIn, MODEL_TYPE_SETTINGS, type ModelSettings, type ProjectFile } from '@portent/contracts';
import { quote } from '@portent/errors';
import { check } from '@portent/expressions';
import { endAfter } from '../features/grid.ts';
import type { View } from '../features/types.ts';
import { rowScope } from '../features/views.ts';
import { isManifestPath } from '../manifests/file-names.ts';
import type { Project } from '../project.ts';
import type { Path, YamlSource } from '../source/yaml-source.ts';
import { resolveBaseline } from './baseline-plan.ts';
import { resolveInitial } from './online-models.ts';
import { CRON, parseCron } from './schedules.ts';
import type { Model, Schedule } from './types.ts';
import { checkWebhook } from './webhooks.ts';

type Section = ProjectFile['models'][string];

export function resolveModel(
  source: YamlSource,
  name: string,
  section: Section,
  { views, tables }: Pick<Project, 'views' | 'tables'>,
  folder: string,
): Model | undefined {
  const path = ['models', name];
  const table = tables.get(String(section.features));
  if (table) {
    const fix = `To predict from it, write "entity: ${table.entity.name}" in place of "features"`;
    source.mistake([...path, 'features'], `${table.name} is a table, and anomalies are scored in views. ${fix}`);
    return undefined;
  }
  const view = source.reference([...path, 'features'], 'feature view', String(section.features), views);
  if (!view) return undefined;
  if (section.stream !== undefined)
    source.mistake([...path, 'stream'], 'a model scores either a view or the events of a stream', 'key');
  if (section.entity !== undefined)
    source.mistake(
      [...path, 'entity'],
      'expected "features" for anomaly scores or "entity" for predictions, not both',
      'key',
    );
  if (source.has([...path, 'incremental']))
    source.mistake([...path, 'incremental'], 'this is for a model with "entity"; no window is scored twice', 'key');

  const { type, initial, retries, leap, canary, shadow, drift } = section;
  const schedule = section.schedule === undefined ? undefined : parseSchedule(section.schedule, view);
  if (schedule === null) {
    source.mistake([...path, 'schedule'], `expected "every window" or ${CRON}, found ${quote(section.schedule)}`);
  }
  if (isBuiltIn(section) && initial) source.mistake([...path, 'initial'], `a ${type} is built in and has no file`);
  if (initial && !isManifestPath(initial)) {
    source.mistake(
      [...path, 'initial'],
      'expected a manifest in YAML, which names the ONNX file and its input features',
    );
  }

  const condition = (at: string[], text: string) =>
    source.formula([...path, ...at], () => check(text, rowScope(view), 'boolean'));
  const fallback: Model['fallback'] = new Map();
  for (const [rule, text] of Object.entries(section.fallback)) {
    const formula = condition(['fallback', rule], text);
    if (formula) fallback.set(rule, formula);
  }
  const hasFallback = Object.keys(section.fallback).length > 0;
  if (hasFallback && section.schedule === undefined)
    source.mistake([...path, 'fallback'], 'fallback rules stand in for scheduled runs; give the model a "schedule"');
  if (leap.pause && !hasFallback)
    source.mistake([...path, 'leap', 'pause'], 'a paused model hands over to its fallback rules; add "fallback"');

  const settings = resolveSettings(source, path, section);
  const inputs = resolveInputs(source, [...path, 'inputs'], section, view);
  return {
    name,
    type,
    settings,
    view,
    schedule: schedule ?? undefined,
    initial: resolveInitial(initial, folder),
    minCompleteness: section.min_completeness,
    inputs,
    baseline: type === 'baseline' ? resolveBaseline(source, path, settings, view, inputs) : undefined,
    where: section.where === undefined ? undefined : condition(['where'], section.where),
    retries,
    fallback,
    leap,
    canary,
    shadow,
    drift,
    retrain: resolveRetrain(source, [...path, 'retrain'], section),
  };
}

/** Picks the settings of the model's own type, and refuses those of other types. */
function resolveSettings(source: YamlSource, path: Path, section: Section): ModelSettings {
  const own = MODEL_TYPE_SETTINGS[section.type];
  for (const [type, settings] of Object.entries(MODEL_TYPE_SETTINGS))
    for (const key of Object.keys(settings).filter((one) => one in section && !(one in own)))
      source.mistake([...path, key], `this setting is for a model of "type: ${type}"`, 'key');
  return Object.fromEntries(Object.entries(section).filter(([key]) => key in own));
}

function resolveInputs(source: YamlSource, path: Path, { type, inputs }: Section, view: View): Model['inputs'] {
  if (!inputs) return undefined;
  if (!isBuiltIn({ type })) source.mistake(path, "an ONNX model's inputs are listed in its manifest");
  const numbers = new Map(
    view.features.flatMap((feature) => (feature.type === 'string' ? [] : [[feature.name, feature]])),
  );
  for (const [index, name] of inputs.entries())
    source.reference([...path, index], `number feature of ${view.name}`, name, numbers);
  return [...new Set(inputs)];
}

function resolveRetrain(source: YamlSource, path: Path, { type, retrain }: Section): Model['retrain'] {
  if (!retrain) return undefined;
  const { webhook, command } = retrain;
  if (isBuiltIn({ type })) source.mistake(path, `a ${type} learns by itself, and is not retrained`);
  if ((webhook === undefined) === (command === undefined))
    source.mistake(path, 'expected either "webhook" or "command"');
  checkWebhook(source, [...path, 'webhook'], webhook);
  if (command && !/^\w[\w.-]*$/.test(command[0])) {
    const expected = 'expected the name of a program in the folder PORTENT_RETRAIN_COMMANDS, with no path or arguments';
    source.mistake([...path, 'command', 0], `${expected}, found ${quote(command[0])}`);
  }
  const schedule = retrain.schedule === undefined ? undefined : parseCron(retrain.schedule);
  if (schedule === null) source.mistake([...path, 'schedule'], `expected ${CRON}, found ${quote(retrain.schedule)}`);
  return { ...retrain, schedule: schedule ?? undefined };
}

function parseSchedule(text: string, view: View): Schedule | null {
  if (text === 'every window') return { text, next: (afterMs) => endAfter(view, afterMs) };
  return parseCron(text);
}
