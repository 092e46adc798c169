import type { ProjectFile } from '@portent/contracts';
import { suggest } from '@portent/errors';
import { check, type Expression, FormulaError, namesIn, parse, type Resolved, type Scope } from '@portent/expressions';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import type { Project } from '../project.ts';
import type { YamlSource } from '../source/yaml-source.ts';
import { computedId } from '../streams/identity.ts';
import { fieldArgument } from '../streams/reading-scope.ts';
import { checkTimeZone, standingMsOf } from '../streams/streams.ts';
import type { Field, Stream } from '../streams/types.ts';
import { type Aggregate, type Feature, type RowInput, STATISTICS, TIME_STATISTICS, type View } from './types.ts';

const MAX_WINDOW_MS = 366 * DAY_MS;
const MAX_STEPS_IN_WINDOW = 3600;
const ROW_COLUMNS = {
  window_start: 'time',
  window_end: 'time',
  reading_count: 'number',
  completeness: 'number',
} as const;

export function resolveView(
  source: YamlSource,
  name: string,
  section: ProjectFile['features'][string],
  streams: Map<string, Stream>,
): View | undefined {
  const path = ['features', name];
  const stream = source.reference([...path, 'stream'], 'stream', section.stream, streams);
  if (!stream) return undefined;

  const { window: windowMs, step: stepMs = windowMs, ttl: ttlMs = 2 * stepMs } = section;
  for (const key of ['window', 'step'] as const) {
    const sizeMs = section[key] ?? SECOND_MS;
    if (sizeMs % SECOND_MS !== 0 || sizeMs > MAX_WINDOW_MS)
      source.mistake([...path, key], 'expected whole seconds, up to 366d');
  }
  if (stepMs > windowMs || windowMs / stepMs > MAX_STEPS_IN_WINDOW) {
    source.mistake(
      [...path, 'step'],
      `expected a step no longer than the window, and at least 1/${MAX_STEPS_IN_WINDOW} of it`,
    );
  }

  checkAlignment(source, path, section);

  const grid = { windowMs, stepMs, timezone: section.timezone, offsetMs: section.offset };
  const carryMs = stream.isOnChange ? standingMsOf(stream) : 0;
  const view: View = { name, stream, ...grid, carryMs, ttlMs, aggregates: [], derived: [], features: [] };
  function add(part: string, feature: Feature): void {
    const taken = ['entity_id', ...Object.keys(ROW_COLUMNS), ...view.features.map((other) => other.name)];
    if (taken.includes(feature.name))
      source.mistake([...path, part, feature.name], 'each row has this column already', 'key');
    view.features.push(feature);
  }

  for (const [feature, text] of Object.entries(section.aggregate)) {
    const aggregate = source.formula([...path, 'aggregate', feature], () => parseAggregate(text, stream.fields));
    if (!aggregate) continue;
    view.aggregates.push(aggregate);
    const ownCarryMs = carryOf(view, aggregate);
    view.carryMs = Math.max(view.carryMs, ownCarryMs);
    const reads = 'field' in aggregate ? [stream.fields[aggregate.field].id] : [];
    const id = computedId(feature, text, ownCarryMs > 0 ? [...reads, ownCarryMs] : reads);
    add('aggregate', { name: feature, id, statistic: aggregate.statistic, ...describe(aggregate, stream.fields) });
  }
  if (view.aggregates.length < Object.keys(section.aggregate).length) return undefined;

  for (const [feature, text] of Object.entries(section.derive)) {
    const featurePath = [...path, 'derive', feature];
    const formula = source.formula(featurePath, () => check(text, rowScope(view)));
    if (formula?.type === 'time') source.mistake(featurePath, 'expected a number, a boolean or text, not a time');
    if (!formula || formula.type === 'time') return undefined;
    const sensorsOf = (names: string[]) =>
      names.flatMap((name) => view.features.find((other) => other.name === name)?.sensors ?? []);
    // A field that only appears in the condition of an `if` does not count as a sensor of the feature.
    const given = sensorsOf(namesIn(parse(text), { withConditions: false }));
    const sensors = given.length > 0 ? given : sensorsOf(namesIn(parse(text)));
    const reads = formula.inputs.flatMap((input) => (input.kind === 'feature' ? [view.features[input.index]] : []));
    const id = computedId(
      feature,
      text,
      reads.map((read) => read.id),
    );
    view.derived.push(formula);
    add('derive', {
      name: feature,
      id,
      type: formula.type,
      unit: unitOf(parse(text), view.features),
      sensors: [...new Set(sensors)],
    });
  }
  return view;
}

function checkAlignment(source: YamlSource, path: string[], section: ProjectFile['features'][string]): void {
  const { window, step = window, timezone, offset = 0 } = section;
  if (offset >= step || offset % MINUTE_MS !== 0)
    source.mistake([...path, 'offset'], 'expected whole minutes, and less than the step');
  if (timezone === undefined) return;
  checkTimeZone(source, [...path, 'timezone'], timezone);
  if (HOUR_MS % step !== 0 && (step % HOUR_MS !== 0 || window % HOUR_MS !== 0))
    source.mistake([...path, 'timezone'], 'needs a step that divides an hour, or a window and a step of whole hours');
}

/** How old the value from before a window may be for this aggregate. A counter's is good for a whole window. */
export function carryOf({ stream, windowMs }: View, { statistic }: Aggregate): number {
  if (statistic === 'increase') return Math.max(windowMs, standingMsOf(stream));
  const readsStanding = stream.isOnChange && ['min', 'max', 'first', 'last'].includes(statistic);
  return readsStanding || statistic === 'time_mean' || statistic === 'time_in' ? standingMsOf(stream) : 0;
}

/** How far back from a window's end its row may need readings. The hours allow for a long day, and for whole panes. */
export function reachOf({ windowMs, carryMs, timezone }: View): number {
  return windowMs + (timezone ? HOUR_MS : 0) + (carryMs > 0 ? carryMs + HOUR_MS : 0);
}

/** Known only for a feature that is passed on as it is, always or under a condition. */
function unitOf(node: Expression, features: Feature[]): string | undefined {
  if (node.kind === 'name') return features.find(({ name }) => name === node.name)?.unit;
  if (node.kind !== 'call' || node.name !== 'if') return undefined;
  const units = new Set(
    node.args.slice(1).flatMap((part) => (part.kind === 'literal' ? [] : [unitOf(part, features)])),
  );
  return units.size === 1 ? [...units][0] : undefined;
}

function parseAggregate(text: string, fields: Field[]): Aggregate {
  const call = parse(text);
  const ofOneField = [...STATISTICS, ...TIME_STATISTICS];
  const known = [...ofOneField, 'percentile', 'count_flagged'];
  if (call.kind !== 'call' || !/^\w+$/.test(call.name)) {
    throw new FormulaError(
      'expected one aggregate, such as mean(field); formulas over aggregates go under "derive"',
      0,
    );
  }
  const { name, args, at } = call;
  if (!known.includes(name)) throw new FormulaError(`unknown aggregate "${name}". ${suggest(name, known)}`, at);
  if (name === 'count' && args.length === 0) return { statistic: 'readings' };
  if (name === 'count_flagged') {
    if (args.length > 0) throw new FormulaError('"count_flagged" takes no argument', args[0].at);
    return { statistic: 'flagged' };
  }

  const field = fieldArgument(call, fields, { allowText: ['count', 'first', 'last'].includes(name) });
  const wanted = { time_in: 'boolean', increase: 'number' }[name];
  if (wanted && fields[field].type !== wanted)
    throw new FormulaError(
      `"${name}" expects a ${wanted}, but "${fields[field].name}" is a ${fields[field].type}`,
      args[0].at,
    );
  const statistic = ofOneField.find((candidate) => candidate === name);
  if (statistic) {
    if (args.length > 1)
      throw new FormulaError(`"${name}" takes one field; the view's window sets the span`, args[1].at);
    return { statistic, field };
  }
  const percent = args.length === 2 && args[1].kind === 'literal' ? args[1].value : null;
  if (typeof percent !== 'number' || percent > 100) {
    throw new FormulaError('"percentile" takes a field and a number from 0 to 100: percentile(field, 95)', at);
  }
  return { statistic: 'percentile', field, percent };
}

function describe(aggregate: Aggregate, fields: Field[]): Omit<Feature, 'name' | 'id'> {
  if (!('field' in aggregate)) return { type: 'number', sensors: [] };
  const { name, type, unit } = fields[aggregate.field];
  const { statistic } = aggregate;
  const sensors = [name];
  if (statistic === 'first' || statistic === 'last') return { type, unit, sensors };
  if (statistic === 'time_in') return { type: 'number', unit: 's', sensors };
  if (statistic === 'count' || statistic === 'fraction') return { type: 'number', sensors };
  return { type: 'number', unit: statistic === 'slope' ? `${unit ?? ''}/min` : unit, sensors };
}

export function rowScope({ features, stream: { entity } }: View): Scope<RowInput> {
  const variables = new Map<string, Resolved<RowInput>>();
  for (const [index, { name, type }] of features.entries())
    variables.set(name, { type, input: { kind: 'feature', index } });
  for (const [kind, type] of Object.entries(ROW_COLUMNS)) {
    variables.set(kind, { type, input: { kind: kind as keyof typeof ROW_COLUMNS } });
  }
  for (const [name, { type }] of entity.attributes) {
    variables.set(`${entity.name}.${name}`, { type, input: { kind: 'attribute', name } });
  }
  return { variables };
}

export function viewsOf(project: Project, stream: Stream): View[] {
  return [...project.views.values()].filter((view) => view.stream === stream);
}
