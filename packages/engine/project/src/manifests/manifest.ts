import { Manifest, namesInputs } from '@portent/contracts';
import { check, type Formula } from '@portent/expressions';
import type { Role } from '../project.ts';
import { YamlSource } from '../source/yaml-source.ts';
import { resolvePlan } from './input-plan.ts';
import { checkTask } from './manifest-task.ts';
import type { InputPlan } from './types.ts';

const PARTS_ABOUT_INPUTS = ['lookups', 'columns', 'defaults', 'derive'] as const;

export function scoreFormula(text: string): Formula<'value'> {
  const scope = { variables: new Map([['value', { type: 'number', input: 'value' } as const]]) };
  return check(text, scope, 'number');
}

/** Reads YAML or JSON. With a role, the project must have all that the manifest takes. */
export function parseManifest(content: Buffer, name: string, role?: Role): Manifest {
  return read(new YamlSource(name, content), role).manifest;
}

/** Plans the inputs of a stored manifest, which may no longer fit the project. `name` is for messages. */
export function planOf(manifest: Manifest, name: string, role: Role): InputPlan {
  return read(new YamlSource(name, Buffer.from(JSON.stringify(manifest, null, 2))), role).plan as InputPlan;
}

function read(source: YamlSource, role?: Role): { manifest: Manifest; plan?: InputPlan } {
  const manifest = source.parse(Manifest);
  const hasInputs: boolean = namesInputs(manifest);
  source.formula(['output', 'score'], () => scoreFormula(manifest.output.score));
  for (const [cohort, { score }] of Object.entries(manifest.cohorts ?? {}))
    if (score !== undefined) source.formula(['cohorts', cohort, 'score'], () => scoreFormula(score));
  if (manifest.cohorts && !hasInputs)
    source.mistake(['cohorts'], 'models of cohorts score a view, so list their features under "inputs"', 'key');
  for (const part of hasInputs ? [] : PARTS_ABOUT_INPUTS.filter((key) => manifest[key]))
    source.mistake([part], 'this serves the model\'s "inputs", which are not listed', 'key');
  checkTask(source, manifest);
  if (role) checkRole(source, manifest, role);
  source.throwIfMistaken();
  const plan = role && resolvePlan(source, manifest, role);
  source.throwIfMistaken();
  return { manifest, plan };
}

function checkRole(source: YamlSource, manifest: Manifest, { view, stream, entity: subject, sensors }: Role): void {
  const entity = (view?.stream ?? stream)?.entity ?? subject;
  if (manifest.cohorts && entity && !entity.cohort)
    source.mistake(['cohorts'], `a ${entity.name} has no cohort. Give it "cohort: <attribute>" in the project`, 'key');
  if (view) {
    const fix = `For a ${manifest.task}, give it "entity: ${entity?.name}" in place of "features" in the project`;
    if (manifest.task !== 'anomaly')
      source.mistake(['task'], `a model that scores the view ${view.name} gives anomaly scores. ${fix}`);
    for (const part of PARTS_ABOUT_INPUTS.filter((key) => manifest[key]))
      source.mistake([part], `a model that scores the view ${view.name} takes its features as they are`, 'key');
  }
  if (subject && manifest.task === 'anomaly')
    source.mistake(['task'], `to predict for each ${subject.name}, say "task: classification" or "task: regression"`);
  if (subject && manifest.columns) source.mistake(['columns'], 'features and attributes have their types', 'key');
  if (stream && manifest.columns) source.mistake(['columns'], `the fields of ${stream.name} have their types`, 'key');
  if (sensors.length > 0 && Object.keys(manifest.inputs).length > 0)
    source.mistake(['inputs'], `the project lists the inputs of the predicted field ${sensors[0].name}`, 'key');
}
