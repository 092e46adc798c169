import type { CanaryReport } from '@portent/contracts';
import type { RowReader } from '@portent/feature-store';
import { type LoadedVersion, ModelFailure } from '@portent/inference';
import type { Model } from '@portent/project';
import { type CanarySide, judgeCanary } from '../scoring/canary.ts';
import { inputReader } from '../scoring/inputs.ts';
import type { LoadedModels } from './loaded-models.ts';

const ROWS = 10_000;

/** Both versions score the view's latest rows, those that need no imputing. Nothing is stored or published. */
export async function runCanary(
  model: Model,
  reader: RowReader,
  models: LoadedModels,
  versions: [candidate: number, released: number],
  cohortOf: (entityId: string) => string | null,
): Promise<CanaryReport> {
  const latest = await reader.latest(Math.max(ROWS, 2 * model.canary.min_rows));
  const loaded: LoadedVersion[] = [];
  let version = versions[0];
  try {
    for (version of versions) loaded.push(await models.load(model.name, version));
    const readers = loaded.map(({ features }) => inputReader(model.view, features));
    const rows = latest.filter(
      (row) => row.completeness >= model.minCompleteness && !readers.some((read) => read(row).some(Number.isNaN)),
    );
    const sides: CanarySide[] = [];
    for (const [index, onnx] of loaded.entries()) {
      version = versions[index];
      const cases = rows.map((row) => ({ cohort: cohortOf(row.entityId), inputs: readers[index](row) }));
      const scores = await onnx.score(cases);
      sides.push({
        version,
        scores,
        flags: cases.map(({ cohort }, at) => scores[at] > onnx.modelFor(cohort).threshold),
      });
    }
    return judgeCanary(sides[0], sides[1], model.canary);
  } catch (error) {
    if (!(error instanceof ModelFailure)) throw error;
    const summary = `The canary is blocked, because version ${version} failed: ${error.message}.`;
    return {
      verdict: 'blocked',
      candidate_version: versions[0],
      released_version: versions[1],
      rows: 0,
      gates: [],
      summary,
    };
  } finally {
    for (const each of loaded) await each.close();
  }
}
