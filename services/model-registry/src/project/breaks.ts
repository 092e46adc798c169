import type { ModelVersion } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import { declaredModels, type Project } from '@portent/project';
import { type Objections, projectAt } from '@portent/runtime';
import { changeOfFeature, placeIn } from './meanings.ts';
import { onlineBreaksOf } from './online-breaks.ts';
import { inputsOf, readReleased, type Version } from './released.ts';

const LISTED_FEATURES = 5;

export const objections: Objections = async (sql, before, after) => {
  const breaks: string[] = [];
  for (const released of await readReleased(sql)) {
    // A model that returns to the project is held to what it had when it was published.
    const isNew = (project: Project) => !declaredModels(project).some(({ name }) => name === released.model_id);
    const then = !isNew(before) || isNew(after) ? before : await projectAt(sql, released.created_at);
    breaks.push(...breaksOf(released, then, after));
  }
  return breaks;
};

/**
 * Only the released version blocks a change of project, so another version's inputs may have changed since it was
 * published.
 */
export async function refuseIfRedefined(sql: Sql, project: Project, candidate: ModelVersion): Promise<void> {
  const breaks = breaksOf(candidate, await projectAt(sql, candidate.created_at), project);
  if (breaks.length === 0) return;
  throw new PortentError(
    'conflict',
    `The project has changed since this version was published. ${breaks.join(' ')} Apply the earlier revision, train it again, or force it and give a reason.`,
  );
}

/**
 * A model breaks if an input is removed, or if an input keeps its name but no longer means what the model was trained
 * on.
 */
function breaksOf(released: Version, before: Project | undefined, after: Project): string[] {
  const { model_id, version, manifest } = released;
  const model = after.models.get(model_id);
  if (!model) return onlineBreaksOf(released, before, after);
  if (model.type !== 'onnx') return [];
  const { view } = model;
  const old = before?.models.get(model_id)?.view;
  const subject = `Version ${version} of ${model_id}`;

  function whatChanges(feature: string): string | undefined {
    const [was, is] = [old && placeIn(old, feature), placeIn(view, feature)];
    // An input that was already missing was removed knowingly, and does not block later changes.
    if (was === -1) return undefined;
    if (is === -1) return `which ${view.name} would not have as a number`;
    return old && changeOfFeature(old, view, feature);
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

function listed(names: string[]): string {
  const more = names.length - LISTED_FEATURES;
  return names.slice(0, LISTED_FEATURES).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
