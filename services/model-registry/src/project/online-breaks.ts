import { namesInputs } from '@portent/contracts';
import { messageOf, PortentError } from '@portent/errors';
import { type InputPlan, type PlannedInput, type Project, planOf, roleOf } from '@portent/project';
import { changeOfFeature, changeOfField } from './meanings.ts';
import type { Version } from './released.ts';

/** Returns undefined for a version without inputs, or whose inputs the project lacks. */
export function planIfFit(version: Version, project: Project): InputPlan | undefined {
  const plan = tryPlan(version, project);
  return typeof plan === 'string' ? undefined : plan;
}

/** How a change of project breaks a version that answers requests, or predicts for events, entities or a field. */
export function onlineBreaksOf(released: Version, before: Project | undefined, after: Project): string[] {
  if (!before) return [];
  const { model_id, version } = released;
  const subject = `Version ${version} of ${model_id}`;
  const [was, is] = [roleOf(before, model_id), roleOf(after, model_id)];
  const breaks = is.sensors.flatMap(({ name, stream }) => {
    const old = was.sensors.find((other) => other.name === name && other.stream.name === stream.name);
    const change = old && changeOfField(old.stream, stream, name);
    return change ? [`${subject} predicts ${name}, ${change}.`] : [];
  });

  const [old, plan] = [planIfFit(released, before), tryPlan(released, after)];
  // A model that was already broken was broken knowingly. A model that leaves the project also leaves its view, stream
  // or entities.
  const hasLeft = (was.view ?? was.stream ?? was.entity) !== undefined && (is.stream ?? is.entity) === undefined;
  if (!old || !plan || hasLeft) return breaks;
  if (typeof plan === 'string') return [...breaks, `${subject} would not fit: ${plan}`];
  for (const input of plan.inputs) {
    const earlier = old.inputs.find(({ name }) => name === input.name);
    const change =
      input.kind === 'column' && was.stream && is.stream
        ? changeOfField(was.stream, is.stream, input.name)
        : earlier && changeOfLookedUp(earlier, input);
    if (change) breaks.push(`${subject} takes ${input.name}, ${change}.`);
  }
  return breaks;
}

function changeOfLookedUp(earlier: PlannedInput, input: PlannedInput): string | undefined {
  if (earlier.kind !== 'feature' || input.kind !== 'feature') return undefined;
  const [old, from] = [earlier.lookup.from, input.lookup.from];
  if ('stream' in old && 'stream' in from) return changeOfFeature(old, from, input.feature);
  if (old.name !== from.name) return `which would come from ${from.name} and not ${old.name}`;
  return earlier.type === input.type ? undefined : `which would be a ${input.type}`;
}

/** Text says why it does not fit. */
function tryPlan({ model_id, manifest }: Version, project: Project): InputPlan | string | undefined {
  try {
    return namesInputs(manifest) ? planOf(manifest, 'manifest', roleOf(project, model_id)) : undefined;
  } catch (error) {
    if (!(error instanceof PortentError)) throw error;
    return /^manifest:\d+:\d+: (.*)$/m.exec(messageOf(error))?.[1] ?? messageOf(error);
  }
}
