import type { ModelVersion } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { Project, View } from '@portent/project';
import { type Objections, projectAt } from '@portent/runtime';
import { formatDuration } from '@portent/time';
import { inputsOf, type ReleasedInputs, readReleasedInputs } from './released-inputs.ts';

const LISTED_FEATURES = 5;

export const objections: Objections = async (sql, before, after) =>
  breaksOf(await readReleasedInputs(sql), before, after);

/** A draft does not hold up a change of project, so its inputs may have been redefined since it was published. */
export async function refuseIfRedefined(sql: Sql, project: Project, candidate: ModelVersion): Promise<void> {
  const { model_id, version, manifest, created_at } = candidate;
  const then = await projectAt(sql, created_at);
  const breaks = then ? breaksOf(new Map([[model_id, { version, features: inputsOf(manifest) }]]), then, project) : [];
  if (breaks.length === 0) return;
  throw new PortentError(
    'conflict',
    `The project has changed since this version was published. ${breaks.join(' ')} Train it again, or force it and give a reason.`,
  );
}

/** A model breaks when an input goes, and also when one keeps its name but no longer means what it was trained on. */
function breaksOf(released: ReleasedInputs, before: Project, after: Project): string[] {
  return [...released].flatMap(([name, { version, features }]) => {
    const model = after.models.get(name);
    if (model?.type !== 'onnx') return [];
    const { view } = model;
    const old = before.models.get(name)?.view;
    const takes = (names: string[], what: string) =>
      names.length > 0 ? [`Version ${version} of ${name} takes ${listed(names)}, ${what}.`] : [];

    // What was gone already was put in force knowingly, and does not block every later change.
    const had = features.filter((feature) => !old || idIn(old, feature) !== undefined);
    const kept = had.filter((feature) => idIn(view, feature) !== undefined);
    const gone = takes(
      had.filter((feature) => !kept.includes(feature)),
      `which ${view.name} would not have as a number`,
    );
    if (!old) return gone;
    if (old.stream.name !== view.stream.name)
      return [...gone, ...takes(kept, `which would come from ${view.stream.name} and not ${old.stream.name}`)];
    if (old.windowMs !== view.windowMs)
      return [
        ...gone,
        ...takes(kept, `which would cover ${formatDuration(view.windowMs)} and not ${formatDuration(old.windowMs)}`),
      ];
    const redefined = kept.filter((feature) => idIn(old, feature) !== idIn(view, feature));
    return [...gone, ...takes(redefined, 'which would be computed differently')];
  });
}

function idIn({ features }: View, feature: string): string | undefined {
  return features.find(({ name, type }) => name === feature && type !== 'string')?.id;
}

function listed(names: string[]): string {
  const more = names.length - LISTED_FEATURES;
  return names.slice(0, LISTED_FEATURES).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
