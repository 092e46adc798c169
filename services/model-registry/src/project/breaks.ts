import type { Project, View } from '@portent/project';
import type { Objections } from '@portent/runtime';
import { formatDuration } from '@portent/time';
import { type ReleasedInputs, readReleasedInputs } from './released-inputs.ts';

const LISTED_FEATURES = 5;

export const objections: Objections = async (sql, before, after) =>
  breaksOf(await readReleasedInputs(sql), before, after);

/** A model breaks when an input goes, and also when one keeps its name but no longer means what it was trained on. */
export function breaksOf(released: ReleasedInputs, before: Project, after: Project): string[] {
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
