import { type Alert, ROUTES, type ViewInfo } from '@portent/contracts';
import { isoTime, parseDuration } from '@portent/time';
import { useApi } from '../api/queries.ts';
import { usualBand } from '../charts/model.ts';
import { TimeChart } from '../charts/time-chart.tsx';
import { useExpectedBands } from '../entities/baselines.tsx';
import { featureLine, stepMsOf, useFeatureRows } from '../entities/features.tsx';
import { percent } from '../text/numbers.ts';
import { Panel } from '../ui/layout.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import type { Frame } from './chart-frame.ts';

const SHOWN = 4;
/** The usual values are from between these many windows before the alert, since a slow fault begins before it is found. */
const [USUAL_FROM, USUAL_TO] = [384, 96];

/** The features that led an alert of the models, each against what a baseline expects, or else what was usual before. */
export function Contributors({ alert, view, span, ...chart }: Frame & { alert: Alert; view: ViewInfo }) {
  const { entity, entity_id, model_id, top_contributors } = alert;
  const rows = useFeatureRows(view, alert, span);
  const bandOf = useExpectedBands(alert, view.name);
  const [firstMs, stepMs] = [Date.parse(alert.first_detected_at), stepMsOf(view)];
  const earlier = useFeatureRows(view, alert, { fromMs: firstMs - USUAL_FROM * stepMs, toMs: firstMs - stepMs }).data
    ?.items;
  const from = isoTime(firstMs - (parseDuration(view.window ?? '') ?? 0));
  const filter = { entity, entity_id, model_id: model_id ?? undefined, anomaly_flag: true, from, limit: 1 };
  const score = useApi(ROUTES.listScores, { query: filter }, { enabled: alert.source === 'model' }).data?.items[0];

  const features = top_contributors
    .flatMap((name) => view.features.filter((one) => one.name === name && one.type !== 'string'))
    .slice(0, SHOWN);
  function titleOf(name: string): string {
    const share = score?.contributor_scores[score.top_contributors.indexOf(name)];
    return share === undefined ? name : `${name}, ${percent(share)}`;
  }
  // An entity with a short past has its first half.
  const usual = earlier?.slice(0, Math.max(earlier.length - USUAL_TO, earlier.length / 2)) ?? [];
  return (
    <Panel title="Contributors" note={score ? 'each with its share of the last flagged score' : undefined}>
      {features.length === 0 ? (
        <Empty>The alert names no feature of {view.name}.</Empty>
      ) : (
        <Loaded query={rows}>
          {({ items }) => (
            <div className="charts">
              {features.map(({ name, unit }) => {
                const { timesMs, values } = featureLine(items, name);
                const band = bandOf(name) ?? usualBand(featureLine(usual, name).values);
                return (
                  <TimeChart
                    key={name}
                    {...chart}
                    title={titleOf(name)}
                    unit={unit}
                    span={span}
                    timesMs={timesMs}
                    lines={[{ label: name, values }]}
                    gapMs={3.5 * stepMs}
                    band={band}
                  />
                );
              })}
            </div>
          )}
        </Loaded>
      )}
    </Panel>
  );
}
