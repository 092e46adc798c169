import type { CanaryReport } from '@portent/contracts';
import { type LoadedVersion, ModelFailure } from '@portent/inference';
import type { Model } from '@portent/project';
import type { LoadedModels } from '../scores/loaded-models.ts';
import { evaluateCanary, type Pair, type Said, type Subject } from './canary.ts';

export interface Case {
  cohort: string | null;
  /** NaN where a value is missing. */
  inputs: number[];
  isFault?: boolean;
}

/** Rows with these features: of the whole fleet, and of each of these cohorts that has any entity. */
export type CaseSource = (
  features: string[],
  cohorts: string[],
) => Promise<{ fleet: Case[]; cohorts: Map<string, Case[]>; labelled?: Case[] }>;

/** Both versions score the same rows, namely the rows that need no imputing. No score is stored or published. */
export async function runCanary(
  model: Model,
  models: LoadedModels,
  subject: Subject,
  source: CaseSource,
): Promise<CanaryReport> {
  const loaded: LoadedVersion[] = [];
  const versions = [subject.candidate_version, subject.released_version];
  let version = versions[0];
  try {
    for (version of versions) loaded.push(await models.load(model.name, version));
    const features = [...new Set(loaded.flatMap((each) => each.features))];

    async function pairsOf(all: Case[]): Promise<Pair[]> {
      const cases = all.filter(({ inputs }) => !inputs.some(Number.isNaN));
      const sides: Said[][] = [];
      for (const [index, each] of loaded.entries()) {
        version = versions[index];
        sides.push(await score(each, features, cases));
      }
      return cases.map(({ isFault }, at) => ({ candidate: sides[0][at], released: sides[1][at], isFault }));
    }

    const found = await source(features, [...new Set(loaded.flatMap(({ cohorts }) => [...cohorts.keys()]))]);
    const cohorts = new Map<string, Pair[]>();
    for (const [cohort, cases] of found.cohorts) cohorts.set(cohort, await pairsOf(cases));
    const fleet = await pairsOf(found.fleet);
    const labelled = found.labelled === found.fleet ? fleet : found.labelled && (await pairsOf(found.labelled));
    return evaluateCanary(subject, { fleet, cohorts, labelled }, model.canary);
  } catch (error) {
    if (!(error instanceof ModelFailure)) throw error;
    const summary = `The canary is blocked, because version ${version} failed: ${error.message}.`;
    return { verdict: 'blocked', ...subject, rows: 0, gates: [], summary };
  } finally {
    for (const each of loaded) await each.close();
  }
}

async function score(version: LoadedVersion, features: string[], cases: Case[]): Promise<Said[]> {
  const columns = version.features.map((feature) => features.indexOf(feature));
  const scores = await version.score(
    cases.map(({ cohort, inputs }) => ({ cohort, inputs: columns.map((column) => inputs[column]) })),
  );
  return scores.map((score, at) => ({ score, flag: score > version.modelFor(cases[at].cohort).threshold }));
}
