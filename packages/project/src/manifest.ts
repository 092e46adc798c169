import { Manifest } from '@portent/contracts';
import { check, type Formula } from '@portent/expressions';
import type { View } from './project.ts';
import { YamlSource } from './yaml-source.ts';

export function scoreFormula(text: string): Formula<'value'> {
  const scope = { variables: new Map([['value', { type: 'number', input: 'value' } as const]]) };
  return check(text, scope, 'number');
}

/** Only then can a version score a view. */
export function namesInputs(manifest: Manifest | null): manifest is Manifest {
  return manifest !== null && Object.keys(manifest.inputs).length > 0;
}

/** Reads YAML or JSON. With a view, each input must be one of its features. */
export function parseManifest(content: Buffer, name: string, view?: View): Manifest {
  const source = new YamlSource(name, content);
  const manifest = source.parse(Manifest);
  source.formula(['output', 'score'], () => scoreFormula(manifest.output.score));
  for (const [cohort, { score }] of Object.entries(manifest.cohorts ?? {}))
    if (score !== undefined) source.formula(['cohorts', cohort, 'score'], () => scoreFormula(score));
  if (manifest.cohorts && Object.keys(manifest.inputs).length === 0)
    source.mistake(['cohorts'], 'models of cohorts score a view, so list their features under "inputs"', 'key');
  if (view) {
    const { entity } = view.stream;
    if (manifest.cohorts && !entity.cohort)
      source.mistake(
        ['cohorts'],
        `a ${entity.name} has no cohort. Give it "cohort: <attribute>" in the project`,
        'key',
      );
    const features = new Map(view.features.map((feature) => [feature.name, feature]));
    for (const [tensor, names] of Object.entries(manifest.inputs)) {
      for (const [index, feature] of names.entries()) {
        const path = ['inputs', tensor, index];
        const type = source.reference(path, `feature of ${view.name}`, feature, features)?.type;
        if (type === 'string') source.mistake(path, `"${feature}" is text, and a model's inputs must be numbers`);
      }
    }
  }
  source.throwIfMistaken();
  return manifest;
}
