// Gathers a model's inputs for some rows: their columns, looked-up features, defaults and formulas.
import { type Attributes, type PredictionDetails, toEntityId } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import { type Formula, isNull, toValue, type Value } from '@portent/expressions';
import {
  type EntityKind,
  type FeatureLookup,
  HISTORICAL_MEAN,
  type InputPlan,
  type PlannedInput,
  type Table,
  type View,
} from '@portent/project';
import type { Found } from '@portent/windows';
import { type Rows, readFirst } from './rows.ts';

const NULL = Number.NaN;
/** Models compute in single precision, where anything larger is infinite. */
const MAX_INPUT = 3.4e38;

export interface FeatureQuestion {
  from: View | Table;
  entityIds: string[];
  /** NaN for now. */
  timesMs: number[];
  gapMs: number;
}

/** Each method returns undefined if the store does not answer in time. */
export interface FeatureFinder {
  find(question: FeatureQuestion): Promise<Found[] | undefined>;
  /** For each entity, the historical mean of every feature. */
  means(question: FeatureQuestion): Promise<number[][] | undefined>;
  attributes(kind: EntityKind): Promise<((entityId: string) => Attributes) | undefined>;
}

export type Marks = Pick<PredictionDetails, 'stale' | 'missing' | 'defaulted'>;

export interface Inputs {
  /** For each input's name, a value for each row. */
  values: Map<string, Value[]>;
  marks: Marks[];
  degraded: boolean;
}

type Feature = PlannedInput & { kind: 'feature' };

/** The results of one look-up, for each row. */
interface Answers {
  found: (Found | undefined)[];
  means: (number[] | undefined)[];
  degraded: boolean;
}

/** `texts` are the inputs that the model takes as text. A feature that a row brings itself is not looked up. */
export async function gatherInputs(
  plan: InputPlan,
  texts: ReadonlySet<string>,
  rows: Rows,
  finder: FeatureFinder,
): Promise<Inputs> {
  const values = new Map(plan.inputs.map((input) => [input.name, sentValues(plan, input, texts, rows)]));
  const of = (name: string) => values.get(name) as Value[];
  const answers = new Map<FeatureLookup, Answers>();
  await Promise.all(
    plan.lookups.map(async (lookup) => {
      const features = plan.inputs.filter(
        (input): input is Feature => input.kind === 'feature' && input.lookup === lookup,
      );
      answers.set(lookup, await lookUp(lookup, features, of, rows, finder, plan));
    }),
  );

  const marks = Array.from({ length: rows.count }, (): Marks => ({ stale: [], missing: [], defaulted: [] }));
  for (const input of plan.inputs) {
    const { name, fallback } = input;
    const { found = [], means = [] } = (input.kind === 'feature' && answers.get(input.lookup)) || {};
    const meanAt = (row: number) => means[row]?.[(input as Feature).index] ?? NULL;
    const bind = (formula: Formula<string>) =>
      formula.bind<number>((read) => {
        const column = of(read);
        return read === HISTORICAL_MEAN ? meanAt : (row) => column[row];
      });
    const [own, derive, standIn] = [
      of(name),
      input.kind === 'derived' && bind(input.formula),
      fallback && bind(fallback),
    ];
    for (let row = 0; row < rows.count; row++) {
      own[row] = usable(derive ? derive(row) : own[row]);
      if (!isNull(own[row])) continue;
      marks[row][found[row]?.status === 'stale' ? 'stale' : 'missing'].push(name);
      if (standIn) own[row] = usable(standIn(row));
      if (!isNull(own[row])) marks[row].defaulted.push(name);
    }
  }
  return { values, marks, degraded: [...answers.values()].some(({ degraded }) => degraded) };
}

function usable(value: Value): Value {
  return typeof value === 'number' && Math.abs(value) > MAX_INPUT ? NULL : value;
}

function sentValues(plan: InputPlan, input: PlannedInput, texts: ReadonlySet<string>, rows: Rows): Value[] {
  const { name, type, kind, fallback } = input;
  if (kind !== 'derived' && rows.columns.has(name))
    return rows.read(name, texts.has(name) ? 'string' : type, plan.timezone);
  if (kind === 'column' && !fallback) {
    const needed = plan.inputs.filter((other) => other.kind === 'column' && !other.fallback).map((other) => other.name);
    throw lacksColumn(rows, name, `The model needs: ${needed.slice(0, 50).join(', ')}.`);
  }
  return new Array<Value>(rows.count).fill(NULL);
}

function lacksColumn(rows: Rows, name: string, why: string): PortentError {
  const hint = suggest(name, rows.columns);
  const near = hint.endsWith('?') ? ` ${hint.replace('Did you mean', 'Is it')}` : '';
  return new PortentError('invalid', `The rows lack the column ${quote(name)}.${near} ${why}`);
}

/** Fills in the features' values where it finds them. */
async function lookUp(
  { from, keys, times, gapMs, via }: FeatureLookup,
  features: Feature[],
  of: (name: string) => Value[],
  rows: Rows,
  finder: FeatureFinder,
  { timezone, subject }: InputPlan,
): Promise<Answers> {
  const answers: Answers = { found: [], means: [], degraded: false };
  const lacking = (some: Feature[]) => {
    const columns = some.map(({ name }) => of(name));
    return Array.from({ length: rows.count }, (_, row) => row).filter((row) =>
      columns.some((column) => isNull(column[row])),
    );
  };
  let sentIds = readFirst(rows, keys, 'string');
  const ownIds = !sentIds && via !== undefined && subject && readFirst(rows, subject.keys, 'string');
  if (ownIds) {
    const attributesOf = await finder.attributes(subject.kind);
    if (!attributesOf) return { ...answers, degraded: true };
    sentIds = ownIds.map((id) => (isNull(id) ? NULL : toValue(attributesOf(toEntityId(id))[via])));
  }
  if (!sentIds) {
    if (features.every(({ name }) => rows.columns.has(name))) return answers;
    throw lacksColumn(rows, keys[0], `It names the entity for ${from.name}.`);
  }
  const idAt = (row: number) => toEntityId(sentIds[row]);
  const isNamed = (row: number) => !isNull(sentIds[row]);
  const asked = lacking(features).filter(isNamed);
  if (asked.length === 0) return answers;
  const fill = (valueAt: (feature: Feature, at: number) => Value) => {
    for (const feature of features) {
      const column = of(feature.name);
      for (const [at, row] of asked.entries()) if (isNull(column[row])) column[row] = valueAt(feature, at);
    }
  };

  if (!('features' in from)) {
    const attributesOf = await finder.attributes(from);
    if (attributesOf) fill(({ feature }, at) => toValue(attributesOf(idAt(asked[at]))[feature]));
    return { ...answers, degraded: !attributesOf };
  }
  const timesMs = readFirst(rows, times, 'time', timezone) as number[] | undefined;
  const about = (some: number[]) => ({
    from,
    gapMs,
    entityIds: some.map(idAt),
    timesMs: some.map((row) => timesMs?.[row] ?? NULL),
  });
  const found = await finder.find(about(asked));
  if (!found) return { ...answers, degraded: true };
  for (const [at, row] of asked.entries()) answers.found[row] = found[at];
  fill(({ index }, at) => (found[at].status === 'present' ? (found[at].values[index] ?? NULL) : NULL));

  // An entity without any row has no history either.
  const wanting = lacking(features.filter(({ needsMean }) => needsMean)).filter(
    (row) => (answers.found[row]?.status ?? 'missing') !== 'missing',
  );
  const means = wanting.length > 0 ? await finder.means(about(wanting)) : [];
  for (const [at, row] of wanting.entries()) answers.means[row] = means?.[at];
  return { ...answers, degraded: !means };
}
