import { groupBy, sum } from '@portent/collections';
import type { LoadedVersion } from '@portent/inference';
import type { View } from '@portent/project';
import { copyInputs, fillIn, inputColumns, inputReader, medians, withEarlierRows } from '../../inputs.ts';
import { type Batch, isFlagged, type RowScore, type RowSource, type Scorer } from '../../scorer.ts';
import { type Case, type Cohort, cohortSurvey, cohortsOf } from './cohorts.ts';
import { contributorsOf } from './contributors.ts';

/** Explaining a row costs two more for each feature, so a run explains its highest scores and its flags, up to a limit. */
const EXPLAINED = { always: 100, most: 10_000 };
/** With fewer entities than this in a cohort, an entity's own past says better what is usual. */
const MIN_PEERS = 20;
const RECENT_WINDOWS = 4;

type Onnx = Pick<LoadedVersion, 'features' | 'score' | 'modelFor'>;
type Cohorts = ReadonlyMap<string | null, Cohort>;

interface Context {
  view: View;
  source: RowSource;
  cohortOf(entityId: string): string | null;
}

export function onnxScorer(model: Onnx, { view, source, cohortOf }: Context): Scorer<Cohort[]> {
  const width = model.features.length;

  function casesOf({ rows, places }: Batch): (Case & { at: number })[] {
    const inputs = new Float64Array(places.length * width);
    copyInputs(rows, places, inputColumns(view, model.features), inputs);
    return places.map((at, index) => ({
      at,
      entityId: rows.entityIds[at],
      windowEndMs: rows.windowEndMs[at],
      cohort: cohortOf(rows.entityIds[at]),
      inputs: inputs.subarray(index * width, (index + 1) * width),
    }));
  }

  /** Fills gaps from each entity's past, and then from its cohort. Returns the cases that still have one. */
  async function fillGaps(cases: Case[], cohorts: Cohorts, asOfMs: number): Promise<Case[]> {
    const inputsOf = inputReader(view, model.features);
    let gapped = cases.filter(hasGap);
    // Most gaps are short, so a few windows are tried before all.
    for (const windows of [RECENT_WINDOWS, undefined]) {
      await withEarlierRows(
        source,
        gapped,
        asOfMs,
        (at, earlier) => fillIn(gapped[at].inputs, earlier.map(inputsOf)),
        windows,
      );
      gapped = gapped.filter(hasGap);
    }
    for (const { inputs, cohort } of gapped) fillIn(inputs, [usualOf(cohorts.get(cohort), width)]);
    return gapped.filter(hasGap);
  }

  async function explain(cases: Case[], scores: RowScore[], cohorts: Cohorts, asOfMs: number): Promise<void> {
    const chosen = [...scores.keys()]
      .sort((a, b) => scores[b].score - scores[a].score)
      .filter((at, rank) => rank < EXPLAINED.always || (isFlagged(scores[at]) && rank < EXPLAINED.most))
      .map((at) => ({
        ...cases[at],
        inputs: Array.from(cases[at].inputs),
        usual: usualOf(cohorts.get(cases[at].cohort), width),
        scored: scores[at],
      }));
    // Reading an entity's past is dear, so where there are peers of any cohort it is kept for flagged rows.
    const hasPeers = sum([...cohorts.values()].map(({ size }) => size)) >= MIN_PEERS;
    const lonely = chosen.filter(
      ({ cohort, scored }) => !hasPeers || (isFlagged(scored) && (cohorts.get(cohort)?.size ?? 0) < MIN_PEERS),
    );
    const inputsOf = inputReader(view, model.features);
    await withEarlierRows(source, lonely, asOfMs, (at, earlier) => {
      if (earlier.length > 0) lonely[at].usual = medians(earlier.map(inputsOf), width);
    });
    for (const { usual, inputs } of chosen) fillIn(usual, [inputs]);
    for (const [onnx, ofModel] of groupBy(chosen, ({ cohort }) => model.modelFor(cohort))) {
      for (const [at, contributors] of (await contributorsOf(onnx, ofModel)).entries())
        ofModel[at].scored.contributors = JSON.stringify(contributors);
    }
  }

  return {
    skipReason: 'missing_input',
    explainsHighest: EXPLAINED,
    survey: () => cohortSurvey(cohortOf, casesOf),

    async score(batch, { runTime: { asOfMs }, fleet, hasHighest }) {
      const all = casesOf(batch);
      const cohorts = new Map((fleet ?? cohortsOf(all)).map((cohort) => [cohort.name, cohort]));
      const unusable = new Set(await fillGaps(all, cohorts, asOfMs));
      const usable = all.filter((one) => !unusable.has(one));
      const scores = (await model.score(usable)).map((score, index): RowScore => {
        const { threshold, granularity } = model.modelFor(usable[index].cohort);
        return { at: usable[index].at, score, threshold, granularity, contributors: '[]' };
      });
      if (hasHighest) await explain(usable, scores, cohorts, asOfMs);
      return scores;
    },
  };
}

function hasGap({ inputs }: Case): boolean {
  for (let at = 0; at < inputs.length; at++) if (Number.isNaN(inputs[at])) return true;
  return false;
}

function usualOf(cohort: Cohort | undefined, width: number): number[] {
  return Array.from({ length: width }, (_, column) => cohort?.medians[column] ?? Number.NaN);
}
