// Where each input of a model comes from, when it is asked about a row of a request, an event or an entity.

import type { Manifest } from '@portent/contracts';
import { quote, suggest } from '@portent/errors';
import { check, type Formula, namesIn, parse, type Resolved, type Type } from '@portent/expressions';
import type { Project, Role } from '../project.ts';
import type { Path, YamlSource } from '../source/yaml-source.ts';
import { sensorsOf } from '../streams/soft-sensors.ts';
import type { Stream } from '../streams/types.ts';
import { eventColumns, resolveLookups } from './lookups.ts';
import type { FeatureLookup, InputPlan, PlannedInput } from './types.ts';

/** In a default, the mean of the entity's earlier values of that feature. */
export const HISTORICAL_MEAN = 'historical_mean';

export function roleOf(project: Project, model: string): Role {
  const sensors = [...project.streams.values()].flatMap((stream) =>
    sensorsOf(stream).flatMap(({ field, sensor }) =>
      sensor.model === model ? [{ name: field.name, stream, sensor }] : [],
    ),
  );
  const stream = project.onlineModels.get(model)?.events?.stream;
  return {
    project,
    view: project.models.get(model)?.view,
    stream,
    entity: project.entityModels.get(model)?.entity,
    sensors,
  };
}

/** Notes each mistake in `source`. */
export function resolvePlan(source: YamlSource, manifest: Manifest, role: Role): InputPlan {
  const { view, stream, entity } = role;
  const { lookups, features, ambiguous, subject } = resolveLookups(source, manifest, role);
  const derive = new Map(Object.entries(manifest.derive ?? {}));
  const defaults = new Map(Object.entries(manifest.defaults ?? {}));
  const declared = view ? new Map<string, Type>() : columnTypes(manifest, lookups, stream);
  if (entity) declared.set('entity_id', 'string');
  const planned = new Map<string, PlannedInput>();
  const trail: string[] = [];

  /** A request may have any column. Rows of a view, events and entities have those that the project gives them. */
  function column(name: string, path: Path): PlannedInput | undefined {
    const type = declared.get(name);
    const looksLikeAFeature = name.includes('.') && (lookups.length > 0 || isFeatureOf(role.project, name));
    if (type || !(view || stream || entity || looksLikeAFeature))
      return { kind: 'column', name, type: type ?? 'number', isTyped: type !== undefined };
    const rivals = ambiguous.get(name.trim());
    if (rivals) {
      source.mistake(path, `${quote(name)} could be ${rivals.join(' or ')}. Write one of those`);
      return undefined;
    }
    const owner = view ?? entity;
    const what = owner ? `feature of ${owner.name}` : stream ? `field of ${stream.name}, or feature,` : 'feature';
    const hint = isFeatureOf(role.project, name)
      ? `Add "{ from: ${name.split('.')[0]} }" to "lookups".`
      : suggest(name, [...features.keys(), ...(stream ? declared.keys() : []), ...derive.keys()]);
    source.mistake(path, `unknown ${what} ${quote(name)}. ${hint}`);
    return undefined;
  }

  function formula(path: Path, text: string, withMean = false): Formula<string> | undefined {
    const variables = new Map<string, Resolved<string>>();
    if (withMean) variables.set(HISTORICAL_MEAN, { type: 'number', input: HISTORICAL_MEAN });
    const names = source.formula(path, () => namesIn(parse(text)));
    for (const name of names ?? []) {
      if (name === HISTORICAL_MEAN && !withMean) {
        source.mistake(path, `${HISTORICAL_MEAN} belongs in the default of a number from a view or a table`);
        return undefined;
      }
      const input = variables.has(name) ? variables.get(name) : plan(name, path);
      if (!input) return undefined;
      variables.set(name, { type: input.type, input: name });
    }
    return names && source.formula(path, () => check(text, { variables }));
  }

  function derived(name: string): PlannedInput | undefined {
    const made = formula(['derive', name], String(derive.get(name)));
    if (made?.type === 'time') source.mistake(['derive', name], 'expected a number, a boolean or text, not a time');
    return made && { kind: 'derived', name, type: made.type, formula: made };
  }

  function plan(name: string, path: Path): PlannedInput | undefined {
    if (planned.has(name)) return planned.get(name);
    if (trail.includes(name)) {
      source.mistake(path, `it depends on itself: ${[...trail.slice(trail.indexOf(name)), name].join(' → ')}`);
      return undefined;
    }
    trail.push(name);
    // Pandas keeps the spaces around a column's name, and Portent's reader drops them.
    const feature = features.get(name) ?? features.get(name.trim());
    const input = derive.has(name) ? derived(name) : feature ? { ...feature, name } : column(name, path);
    // A scheduled run fills a null from the entity's earlier rows, so this default does the same.
    if (view && input?.kind === 'feature' && input.type !== 'string') defaults.set(name, HISTORICAL_MEAN);
    if (input && defaults.has(name)) {
      const hasHistory = input.kind === 'feature' && 'features' in input.lookup.from && input.type !== 'string';
      const fallback = formula(['defaults', name], String(defaults.get(name)), hasHistory);
      if (fallback && input.kind === 'column' && !input.isTyped) input.type = fallback.type;
      else if (fallback && (fallback.type === 'string') !== (input.type === 'string'))
        source.mistake(['defaults', name], `expected ${input.type === 'string' ? 'text in quotes' : 'a number'}`);
      if (input.kind === 'feature') input.needsMean = fallback?.inputs.includes(HISTORICAL_MEAN) ?? false;
      input.fallback = fallback;
    }
    trail.pop();
    if (input) planned.set(name, input);
    return input;
  }

  for (const [tensor, names] of Object.entries(manifest.inputs)) {
    for (const [index, name] of names.entries()) {
      const type = plan(name, ['inputs', tensor, index])?.type;
      if (type === 'string' && view)
        source.mistake(['inputs', tensor, index], `"${name}" is text, and a model's inputs must be numbers`);
    }
  }
  source.throwIfMistaken();
  for (const part of ['derive', 'defaults', 'columns'] as const) {
    for (const name of Object.keys(manifest[part] ?? {}).filter((key) => !planned.has(key)))
      source.mistake([part, name], `the model takes no ${quote(name)}. ${suggest(name, planned.keys())}`, 'key');
  }
  const used = new Set([...planned.values()].map((input) => input.kind === 'feature' && input.lookup));
  for (const [index, { from }] of (manifest.lookups ?? []).entries()) {
    if (!used.has(lookups[index]))
      source.mistake(['lookups', index, 'from'], `no input is taken from it. Name one as ${from}.<feature>`);
  }

  const own = view?.stream ?? stream;
  const timezones = lookups.map(({ from }) => ('stream' in from ? from.stream : from) as { timezone?: string });
  return {
    inputs: [...planned.values()],
    lookups: lookups.filter((lookup) => used.has(lookup)),
    timezone: own?.timezone ?? timezones.find(({ timezone }) => timezone)?.timezone ?? 'UTC',
    needsAll: view !== undefined,
    subject: own ? { kind: own.entity, keys: [own.key, 'entity_id'] } : subject,
  };
}

function columnTypes({ columns = {} }: Manifest, lookups: FeatureLookup[], stream?: Stream): Map<string, Type> {
  if (stream) return eventColumns(stream);
  const times = lookups.flatMap(({ times }) => times.map((name) => [name, 'time'] as const));
  return new Map<string, Type>([...times, ...Object.entries(columns)]);
}

function isFeatureOf({ views, tables, entities }: Project, name: string): boolean {
  const [from, feature] = name.split('.');
  const features = (views.get(from) ?? tables.get(from))?.features ?? [];
  return features.some((one) => one.name === feature) || entities.get(from)?.attributes.has(feature) === true;
}
