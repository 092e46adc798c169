import type { CanaryReport } from '@portent/contracts';
import { ModelFailure } from '@portent/inference';
import { EntityInputs, gate, type Result, type VersionRun } from '@portent/prediction';
import type { EntityModel } from '@portent/project';
import { evaluateCanary, type Said, type Subject } from '../gates/canary.ts';
import { compareBeforeFailures } from './before-failures.ts';
import type { PredictionRuns } from './prediction-runs.ts';

const ENTITIES = 10_000;
/** The share that the candidate must cover of the entities that the release has a prediction for. */
const MIN_COVERAGE = 0.99;

/** Both versions predict for the same entities, as they are now. Nothing is stored. */
export async function predictionCanary(
  runs: PredictionRuns,
  model: EntityModel,
  subject: Subject,
  nowMs: number,
): Promise<CanaryReport> {
  const inputs = new EntityInputs(model, runs.needs.features, { dueMs: nowMs, isNow: true });
  const entityIds = await runs.sampleOf(inputs, Math.max(ENTITIES, 2 * model.canary.min_rows));
  const blocked = (why: string): CanaryReport => ({
    verdict: 'blocked',
    ...subject,
    rows: 0,
    gates: [],
    summary: `The canary is blocked, because ${why}.`,
  });

  const numbers = [subject.candidate_version, subject.released_version];
  const { versions, close } = await runs.openVersions(inputs, numbers, { withFactors: false });
  try {
    const sides = numbers.map((version) => versions.get(version) as VersionRun);
    const [task, releasedTask] = sides.map(({ stored }) => stored.manifest?.task);
    if (task !== releasedTask) return blocked(`it is for ${task}, and the release for ${releasedTask}`);
    const [candidate, released] = [await sides[0].evaluate(entityIds), await sides[1].evaluate(entityIds)];
    const covered = [...entityIds.keys()].filter((at) => released[at].kind === 'scored');
    const both = covered.flatMap((at) => {
      const [mine, theirs] = [candidate[at], released[at]];
      return mine.kind === 'scored' && theirs.kind === 'scored' ? [[mine.result, theirs.result]] : [];
    });
    const gap = covered.map((at) => candidate[at]).find((verdict) => verdict.kind === 'skipped');
    if (gap && both.length === 0) return blocked(`version ${numbers[0]} gives no prediction at all: ${gap.why}`);

    const past = await compareBeforeFailures(runs, model, sides);
    const pairs = [...both, ...(past?.pairs ?? [])];
    const said = task === 'classification' ? ofProbability : ofRankIn(pairs.flat());
    const fleet = pairs.map(([mine, theirs]) => ({ candidate: said(mine), released: said(theirs) }));
    const coverage = gate(
      'coverage',
      covered.length > 0 ? both.length / covered.length : null,
      'atLeast',
      MIN_COVERAGE,
      'block',
    );
    const further = past ? [coverage, past.gate] : [coverage];
    const values = pairs.map(([mine, theirs]) => ({
      candidate: Number(mine.outcome),
      released: Number(theirs.outcome),
    }));
    const findings = {
      further,
      values: task === 'regression' ? values : undefined,
      isNoWorse: past?.gate.result === 'pass',
    };
    return evaluateCanary(subject, { fleet, cohorts: new Map(), ...findings }, model.canary);
  } catch (error) {
    if (!(error instanceof ModelFailure)) throw error;
    return blocked(error.message);
  } finally {
    await close();
  }
}

function ofProbability({ outcome, qualifiers }: Result): Said {
  return { score: outcome as number, flag: qualifiers?.band === 'HIGH' };
}

/** Overlap and divergence take numbers from 0 to 1, so they get a regression's rank among both versions' values. */
function ofRankIn(results: Result[]): (result: Result) => Said {
  const sorted = Float64Array.from(results, ({ outcome }) => outcome as number).sort();
  const ranks = new Map<Result['outcome'], number>();
  for (const [at, value] of sorted.entries()) if (!ranks.has(value)) ranks.set(value, at / sorted.length);
  return ({ outcome }) => ({ score: ranks.get(outcome) as number, flag: false });
}
