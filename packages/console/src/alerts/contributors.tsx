import { type Alert, ROUTES, type ViewInfo } from '@portent/contracts';
import { isoTime, parseDuration } from '@portent/time';
import { useApi } from '../api/queries.ts';
import { usualBand } from '../charts/model.ts';
import { TimeChart } from '../charts/time-chart.tsx';
import { useExpectedBands } from '../entities/baselines.tsx';
import { featureChart, stepMsOf, useFeatureSeries } from '../entities/features.tsx';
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
  const features = top_contributors
    .flatMap((name) => view.features.filter((one) => one.name === name && one.type !== 'string'))
    .slice(0, SHOWN);
  const names = features.map(({ name }) => name);
  const series = useFeatureSeries(view, alert, names, span);
  const bandOf = useExpectedBands(alert, view.name);
  const [firstMs, stepMs] = [Date.parse(alert.first_detected_at), stepMsOf(view)];
  const earlier = useFeatureSeries(view, alert, names, {
    fromMs: firstMs - USUAL_FROM * stepMs,
    toMs: firstMs - stepMs,
  }).data;
  const from = isoTime(firstMs - (parseDuration(view.window ?? '') ?? 0));
  const filter = { entity, entity_id, model_id: model_id ?? undefined, anomaly_flag: true, from, limit: 1 };
  const score = useApi(ROUTES.listScores, { query: filter }, { enabled: alert.source === 'model' }).data?.items[0];

  function titleOf(name: string): string {
    const share = score?.contributor_scores[score.top_contributors.indexOf(name)];
    return share === undefined ? name : `${name}, ${percent(share)}`;
  }
  function usualOf(name: string) {
    const values = earlier?.fields.find((one) => one.name === name)?.values ?? [];
    // An entity with a short past has its first half.
    return usualBand(values.slice(0, Math.max(values.length - USUAL_TO, values.length / 2)));
  }
  return (
    <Panel title="Contributors" note={score ? 'each with its share of the last flagged score' : undefined}>
      {features.length === 0 ? (
        <Empty>The alert names no feature of {view.name}.</Empty>
      ) : (
        <Loaded query={series}>
          {(known) => (
            <div className="charts">
              {features.map(({ name, unit }) => (
                <TimeChart
                  key={name}
                  {...chart}
                  {...featureChart(known, view, name)}
                  title={titleOf(name)}
                  unit={unit}
                  span={span}
                  band={bandOf(name) ?? usualOf(name)}
                />
              ))}
            </div>
          )}
        </Loaded>
      )}
    </Panel>
  );
}
