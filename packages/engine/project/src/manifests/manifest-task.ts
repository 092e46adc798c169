// The parts of a manifest that belong to one task.
import { DEFAULT_THRESHOLD, type Manifest } from '@portent/contracts';
import { quote, suggest } from '@portent/errors';
import type { YamlSource } from '../source/yaml-source.ts';

const TASK_OF = {
  bands: 'classification',
  usual: 'classification',
  horizon: 'regression',
  interval: 'regression',
  remaining_life: 'regression',
} as const;

export function checkTask(source: YamlSource, manifest: Manifest): void {
  const { task, threshold, usual = {}, horizon, interval } = manifest;
  const inputs = Object.values(manifest.inputs).flat();
  if (task !== 'anomaly' && threshold !== DEFAULT_THRESHOLD) {
    const fix = task === 'classification' ? 'A classification has "bands"' : 'For an alert, write a rule on the model';
    source.mistake(['threshold'], `only anomaly scores are flagged. ${fix}`, 'key');
  }
  for (const [key, wanted] of Object.entries(TASK_OF)) {
    if (manifest[key as keyof typeof TASK_OF] === undefined) continue;
    if (task !== wanted) source.mistake([key], `this needs "task: ${wanted}"`, 'key');
    else if (inputs.length === 0)
      source.mistake([key], 'this needs the model\'s "inputs", which are not listed', 'key');
  }
  for (const name of Object.keys(usual).filter((key) => !inputs.includes(key)))
    source.mistake(['usual', name], `the model takes no ${quote(name)}. ${suggest(name, inputs)}`, 'key');
  if (horizon !== undefined && !interval)
    source.mistake(['horizon'], 'a forecast needs an "interval", from held-out residuals or from the model', 'key');
  if (horizon !== undefined && manifest.remaining_life !== undefined)
    source.mistake(['horizon'], 'this is for a forecast. The horizon of a remaining life is "remaining_life"', 'key');
  if (!interval) return;

  const { level, residuals, lower, upper } = interval;
  if (residuals ? lower || upper : !lower || !upper)
    source.mistake(['interval'], 'expected either "residuals", or the model\'s outputs "lower" and "upper"', 'key');
  else if (residuals && rankOfBound(residuals.length, level) < 1) {
    const needed = Math.ceil((1 + level) / (1 - level) - 1e-9);
    source.mistake(
      ['interval', 'residuals'],
      `the level ${level} needs at least ${needed}, and there are ${residuals.length}`,
      'key',
    );
  }
}

/**
 * Split conformal prediction: a new residual that is drawn like the others lies between the k-th smallest and the k-th
 * largest of them with at least the chance `level`.
 */
export function boundsOfResiduals(residuals: number[], level: number): [lower: number, upper: number] {
  const sorted = residuals.toSorted((a, b) => a - b);
  const rank = rankOfBound(sorted.length, level);
  return [sorted[rank - 1], sorted[sorted.length - rank]];
}

function rankOfBound(count: number, level: number): number {
  return Math.floor(((count + 1) * (1 - level)) / 2 + 1e-9);
}
