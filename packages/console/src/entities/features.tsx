import { type Entity, type FeatureRow, ROUTES, type ViewInfo } from '@portent/contracts';
import { DAY_MS, parseDuration } from '@portent/time';
import { Link, useLocation } from 'react-router';
import { useApi, useViews } from '../api/queries.ts';
import type { Span, Values } from '../charts/model.ts';
import { queryOf, RangeBar, useRange } from '../charts/range.tsx';
import { TimeChart } from '../charts/time-chart.tsx';
import { useAddress, withQuery } from '../shell/address.ts';
import { percent, scalar } from '../text/numbers.ts';
import { State } from '../ui/badges.tsx';
import { Choice } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Time } from '../ui/time.tsx';
import { useExpectedBands } from './baselines.tsx';
import { markOf, type Subject, useAlertsOf } from './marks.tsx';

const USUAL_ROWS = 96;
const MOST_ROWS = 1000;

/** A table's rows come at any time. */
export const stepMsOf = (view: ViewInfo) => parseDuration(view.step ?? '') ?? 7 * DAY_MS;

/** The rows that end within a span, limited to its last thousand steps. */
export function useFeatureRows(view: ViewInfo, { entity_id }: Subject, { fromMs, toMs }: Span) {
  const windowMs = parseDuration(view.window ?? '') ?? 0;
  const firstMs = Math.max(fromMs, toMs - (MOST_ROWS - 1) * stepMsOf(view));
  const query = { entity_id, limit: MOST_ROWS, ...queryOf({ fromMs: firstMs - windowMs, toMs: toMs - windowMs + 1 }) };
  return useApi(ROUTES.listFeatureRows, { params: { view: view.name }, query }, { keepsLast: true });
}

export function featureLine(rows: FeatureRow[], feature: string): { timesMs: number[]; values: Values } {
  return {
    timesMs: rows.map(({ window_end }) => Date.parse(window_end)),
    values: rows.map(({ values: { [feature]: value = null } }) =>
      value === null || typeof value === 'string' ? null : Number(value),
    ),
  };
}

export function Features({ entity }: { entity: Entity }) {
  const chosen = useAddress().get('view');
  return (
    <Loaded query={useViews()}>
      {({ items }) => {
        const views = items.filter((view) => view.entity === entity.entity);
        const view = views.find(({ name }) => name === chosen) ?? views[0];
        if (!view) return <Empty>No feature view is about {entity.entity}.</Empty>;
        return <Newest key={view.name} entity={entity} view={view} views={views} />;
      }}
    </Loaded>
  );
}

function Newest({ entity, view, views }: { entity: Entity; view: ViewInfo; views: ViewInfo[] }) {
  const query = useApi(ROUTES.lookUpFeatures, { body: { view: view.name, entity_ids: [entity.entity_id] } });
  const found = query.data?.items[0];
  return (
    <Panel
      title="Features"
      note={
        found?.window_end && (
          <>
            <State of={found.status} /> The newest row is of <Time at={found.window_end} />
          </>
        )
      }
      actions={<Choice label="Feature view" name="view" clears={['feature']} options={views.map(({ name }) => name)} />}
    >
      <Loaded query={query}>
        {() =>
          found?.window_end ? (
            <History entity={entity} view={view} endMs={Date.parse(found.window_end)} />
          ) : (
            <Empty>It has no row in {view.name} yet.</Empty>
          )
        }
      </Loaded>
    </Panel>
  );
}

function History({ entity, view, endMs }: { entity: Entity; view: ViewInfo; endMs: number }) {
  const range = useRange();
  const { search } = useLocation();
  const chosen = useAddress().get('feature');
  const span = range.ending(endMs, USUAL_ROWS * stepMsOf(view));
  const marks = useAlertsOf(entity).map(markOf);
  const bandOf = useExpectedBands(entity, view.name);
  const charted = view.features.filter(({ type }) => type !== 'string');
  const feature = charted.find(({ name }) => name === chosen) ?? charted[0];
  return (
    <>
      <RangeBar shown={span} presets={['24h', '7d', '30d', '365d']} />
      <Loaded query={useFeatureRows(view, entity, span)}>
        {({ items: rows }) => {
          const last = rows.at(-1);
          if (!last) return <Empty>It has no rows in this time.</Empty>;
          const { timesMs, values } = featureLine(rows, feature?.name);
          return (
            <>
              {feature && (
                <TimeChart
                  title={feature.name}
                  unit={feature.unit}
                  timesMs={timesMs}
                  lines={[{ label: feature.name, values }]}
                  span={span}
                  gapMs={view.step ? 3.5 * stepMsOf(view) : undefined}
                  isBoolean={feature.type === 'boolean'}
                  band={bandOf(feature.name)}
                  marks={marks}
                  onZoom={range.zoom}
                  isTall
                />
              )}
              <p className="padded muted">
                <span>
                  Values of <Time at={last.window_end} />
                  {view.kind === 'view' && `, ${percent(last.completeness)} complete`}. Choose one to chart it.
                </span>
              </p>
              <dl className="values">
                {view.features.map(({ name, type, unit }) => (
                  <div key={name}>
                    <dt>
                      {type === 'string' ? (
                        name
                      ) : (
                        <Link
                          replace
                          to={withQuery('', { feature: name }, search)}
                          aria-current={name === feature?.name ? 'true' : undefined}
                        >
                          {name}
                        </Link>
                      )}
                    </dt>
                    <dd>{scalar(last.values[name], unit)}</dd>
                  </div>
                ))}
              </dl>
            </>
          );
        }}
      </Loaded>
    </>
  );
}
