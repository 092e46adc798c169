import { forEachYielding, groupBy, mapYielding } from '@portent/collections';
import type { LoadedVersion } from '@portent/inference';
import type { View } from '@portent/project';
import type { StoredRow } from '@portent/windows';
import { fillIn, inputReader, medians, withEarlierRows } from '../../inputs.ts';
import type { RowSource, Scored, Scorer } from '../../run.ts';
import { contributorsOf } from './contributors.ts';

/** Explaining a row costs two more for each feature, so a run explains its highest scores and its flags, up to a limit. */
const ALWAYS_EXPLAINED = 100;
const MAX_EXPLAINED = 10_000;
/** With fewer entities than this in a cohort, an entity's own past says better what is usual. */
const MIN_PEERS = 20;
const RECENT_WINDOWS = 4;

type Onnx = Pick<LoadedVersion, 'features' | 'score' | 'modelFor'>;

interface Context {
  view: View;
  source: RowSource;
  cohortOf(entityId: string): string | null;
}

export function onnxScorer(model: Onnx, version: number, { view, source, cohortOf }: Context): Scorer {
  const width = model.features.length;
  return {
    version,
    skipReason: 'missing_input',

    async score(rows, { asOfMs }) {
      const inputsOf = inputReader(view, model.features);
      const all = await mapYielding(rows, (row) => ({ row, inputs: inputsOf(row), cohort: cohortOf(row.entityId) }));
      const cohorts = groupBy(all, ({ cohort }) => cohort);
      const cohortMedians = new Map(
        [...cohorts].map(([cohort, members]) => [
          cohort,
          medians(
            members.map(({ inputs }) => inputs),
            width,
          ),
        ]),
      );

      const hasGap = ({ inputs }: { inputs: number[] }) => inputs.some(Number.isNaN);
      // Most gaps are short, so a few windows are tried before all.
      const recent: typeof all = [];
      await forEachYielding(all, (item) => hasGap(item) && recent.push(item));
      const fillRecent = (index: number, earlier: StoredRow[]) => fillIn(recent[index].inputs, earlier.map(inputsOf));
      await withEarlierRows(
        source,
        recent.map(({ row }) => row),
        asOfMs,
        fillRecent,
        RECENT_WINDOWS,
      );
      const gapped = recent.filter(hasGap);
      await withEarlierRows(
        source,
        gapped.map(({ row }) => row),
        asOfMs,
        (index, earlier) => {
          fillIn(gapped[index].inputs, [...earlier.map(inputsOf), cohortMedians.get(gapped[index].cohort) ?? []]);
        },
      );

      const unusable = new Set(gapped.filter(hasGap));
      const usable = unusable.size > 0 ? all.filter((item) => !unusable.has(item)) : all;
      const scores = await model.score(usable);
      const scored = await mapYielding(usable, ({ row, cohort }, index): Scored => {
        const { threshold, granularity } = model.modelFor(cohort);
        return { row, score: scores[index], flag: scores[index] > threshold, threshold, granularity, contributors: [] };
      });

      const lowestExplained = new Float64Array(scores).sort().at(-MAX_EXPLAINED) ?? 0;
      const cases = [...scored.keys()]
        .filter((index) => scores[index] >= lowestExplained)
        .sort((a, b) => scores[b] - scores[a])
        .filter((index, rank) => rank < ALWAYS_EXPLAINED || (scored[index].flag && rank < MAX_EXPLAINED))
        .map((index) => ({ ...usable[index], index, usual: [...(cohortMedians.get(usable[index].cohort) ?? [])] }));
      // Reading an entity's past is dear, so where there are peers of any cohort it is kept for flagged rows.
      const lonely = cases.filter(
        ({ cohort, index }) =>
          all.length < MIN_PEERS || (scored[index].flag && (cohorts.get(cohort)?.length ?? 0) < MIN_PEERS),
      );
      await withEarlierRows(
        source,
        lonely.map(({ row }) => row),
        asOfMs,
        (index, earlier) => {
          if (earlier.length > 0) lonely[index].usual = medians(earlier.map(inputsOf), width);
        },
      );
      for (const { usual, inputs } of cases) fillIn(usual, [inputs]);
      for (const [onnx, ofModel] of groupBy(cases, ({ cohort }) => model.modelFor(cohort))) {
        for (const [at, contributors] of (await contributorsOf(onnx, ofModel)).entries())
          scored[ofModel[at].index].contributors = contributors;
      }
      return scored;
    },
  };
}
