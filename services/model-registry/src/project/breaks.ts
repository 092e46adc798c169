import type { ModelVersion } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Project, View } from '@portent/project';
import { type Objections, projectAt } from '@portent/runtime';
import { formatDuration } from '@portent/time';
import { inputsOf, readReleased, type Version } from './released.ts';

const LISTED_FEATURES = 5;

export const objections: Objections = async (sql, before, after) => {
  const breaks: string[] = [];
  for (const released of await readReleased(sql)) {
    // A model that returns to the project is held to what it had when it was published.
    const then = before.models.has(released.model_id) ? before : await projectAt(sql, released.created_at);
    breaks.push(...breaksOf(released, then, after));
  }
  return breaks;
};

/** Only the released version holds up a change of project, so another's inputs may have changed since it was published. */
export async function refuseIfRedefined(sql: Sql, project: Project, candidate: ModelVersion): Promise<void> {
  const breaks = breaksOf(candidate, await projectAt(sql, candidate.created_at), project);
  if (breaks.length === 0) return;
  throw new PortentError(
    'conflict',
    `The project has changed since this version was published. ${breaks.join(' ')} Apply the earlier revision, train it again, or force it and give a reason.`,
  );
}

/** A model breaks when an input goes, and also when one keeps its name but no longer means what it was trained on. */
function breaksOf({ model_id, version, manifest }: Version, before: Project | undefined, after: Project): string[] {
  const model = after.models.get(model_id);
  if (model?.type !== 'onnx') return [];
  const { view } = model;
  const old = before?.models.get(model_id)?.view;
  const subject = `Version ${version} of ${model_id}`;

  function whatChanges(feature: string): string | undefined {
    const [was, is] = [old && placeIn(old, feature), placeIn(view, feature)];
    // What was gone already was put in force knowingly, and does not block every later change.
    if (was === -1) return undefined;
    if (is === -1) return `which ${view.name} would not have as a number`;
    if (!old || was === undefined) return undefined;
    if (old.stream.name !== view.stream.name)
      return `which would come from ${view.stream.name} and not ${old.stream.name}`;
    if (old.windowMs !== view.windowMs)
      return `which would cover ${formatDuration(view.windowMs)} and not ${formatDuration(old.windowMs)}`;
    if (old.features[was].id !== view.features[is].id) return 'which would be computed differently';
    const [earlier, later] = [measuredBehind(old, was), measuredBehind(view, is)];
    const field = [...later.keys()].find((name) => earlier.get(name) !== later.get(name));
    return field && `whose field ${field} would have another column, type, unit or range`;
  }

  const features = new Map<string, string[]>();
  for (const feature of inputsOf(manifest)) {
    const what = whatChanges(feature);
    if (what) features.set(what, [...(features.get(what) ?? []), feature]);
  }
  const breaks = [...features].map(([what, names]) => `${subject} takes ${listed(names)}, ${what}.`);
  const cohort = old?.stream.entity.cohort;
  if (Object.keys(manifest?.cohorts ?? {}).length > 0 && cohort !== undefined && cohort !== view.stream.entity.cohort)
    breaks.push(`${subject} has a model for each ${cohort}, which would no longer name the cohort.`);
  return breaks;
}

function placeIn({ features }: View, feature: string): number {
  return features.findIndex(({ name, type }) => name === feature && type !== 'string');
}

/** By name, how each measured field that a feature comes from is read. */
function measuredBehind({ stream, aggregates, derived }: View, place: number): Map<string, string> {
  const ofField = (field: number): number[] =>
    field < stream.measured.length
      ? [field]
      : stream.calculated[field - stream.measured.length].inputs.flatMap((input) =>
          'field' in input ? ofField(input.field) : [],
        );
  const ofFeature = (at: number): number[] => {
    if (at < aggregates.length) return 'field' in aggregates[at] ? ofField(aggregates[at].field) : [];
    return derived[at - aggregates.length].inputs.flatMap((input) =>
      input.kind === 'feature' ? ofFeature(input.index) : [],
    );
  };
  return new Map(
    ofFeature(place).map((field) => {
      const { name, column, type, unit, range } = stream.measured[field];
      return [name, JSON.stringify([column, type, unit, range])];
    }),
  );
}

function listed(names: string[]): string {
  const more = names.length - LISTED_FEATURES;
  return names.slice(0, LISTED_FEATURES).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
