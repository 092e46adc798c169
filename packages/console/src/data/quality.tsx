import { ROUTES } from '@portent/contracts';
import { useApi, useViews } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { number, percent } from '../text/numbers.ts';
import { roughly } from '../text/times.ts';
import { Meter } from '../ui/badges.tsx';
import { Choice } from '../ui/forms.tsx';
import { Facts, Panel } from '../ui/layout.tsx';
import { LineageLink } from '../ui/links.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

export function QualityView() {
  const chosen = useAddress().get('view');
  return (
    <Loaded query={useViews()}>
      {({ items }) =>
        items.length === 0 ? (
          <Empty>The project has no feature views.</Empty>
        ) : (
          <Panel
            title="Quality"
            actions={<Choice label="Feature view" name="view" options={items.map(({ name }) => name)} />}
          >
            <Report view={chosen ?? items[0].name} />
          </Panel>
        )
      }
    </Loaded>
  );
}

function Report({ view }: { view: string }) {
  const query = useApi(ROUTES.getQuality, { params: { view } }, { refreshMs: false });
  return (
    <Loaded query={query}>
      {({ at, rows, is_sample, entities, features }) => (
        <>
          <Facts
            inline
            of={{
              [is_sample ? 'Rows sampled' : 'Rows']: number(rows),
              'Entities with a current row': number(entities.present),
              'With a stale one': number(entities.stale),
              'With none': number(entities.missing),
              'As of': <Time at={at} />,
            }}
          />
          <Table
            label={`Quality of ${view}`}
            rows={rows === 0 ? [] : features}
            keyOf={(feature) => feature.name}
            empty="It has no rows yet. They are written as windows close."
            columns={[
              {
                head: 'Feature',
                cell: ({ name, top_values }) => (
                  <>
                    <LineageLink node={`feature:${view}.${name}`}>{name}</LineageLink>
                    {top_values && (
                      <small className="name">
                        {top_values.map(({ value, count }) => `${value} (${number(count)})`).join(', ')}
                      </small>
                    )}
                  </>
                ),
              },
              {
                head: 'Null',
                cell: ({ null_share }) => (
                  <Meter share={null_share ?? 0} isHigh>
                    {percent(null_share)}
                  </Meter>
                ),
              },
              { head: 'Lowest', is: 'number extra', cell: ({ min, unit }) => number(min, unit) },
              { head: 'Median', is: 'number', cell: ({ percentiles, unit }) => number(percentiles[50], unit) },
              { head: 'Highest', is: 'number extra', cell: ({ max, unit }) => number(max, unit) },
              { head: 'Mean', is: 'number extra', cell: ({ mean, unit }) => number(mean, unit) },
              { head: 'Deviation', is: 'number extra', cell: ({ std, unit }) => number(std, unit) },
              {
                head: 'Newest value',
                is: 'number extra',
                cell: ({ age_seconds }) =>
                  age_seconds === null ? 'never' : `${roughly(1000 * Math.max(0, age_seconds))} old`,
              },
            ]}
          />
        </>
      )}
    </Loaded>
  );
}
