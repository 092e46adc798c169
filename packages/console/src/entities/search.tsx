import { type Entity, type ProjectInfo, ROUTES } from '@portent/contracts';
import { MoveRight, TrendingDown, TrendingUp } from 'lucide-react';
import { useParams } from 'react-router';
import { useApi, usePaged, useProject } from '../api/queries.ts';
import { FirstReading } from '../data/first-reading.tsx';
import { useAddress } from '../shell/address.ts';
import { NONE, scalar } from '../text/numbers.ts';
import { capital, counted, plural, words } from '../text/words.ts';
import { Badge, Meter } from '../ui/badges.tsx';
import { FilterChips, SearchBox } from '../ui/forms.tsx';
import { Page, Tabs } from '../ui/layout.tsx';
import { EntityLink } from '../ui/links.tsx';
import { Loaded, NotFound } from '../ui/states.tsx';
import { type Column, PagedTable } from '../ui/table.tsx';

const SHOWN_ATTRIBUTES = 6;
const TRENDS = { rising: TrendingUp, stable: MoveRight, falling: TrendingDown };

export function EntitiesPage() {
  const query = useProject();
  const kinds = query.data?.entities ?? [];
  const { kind: name = kinds[0]?.name } = useParams();
  const kind = kinds.find((one) => one.name === name);
  return (
    <Page title={kinds.length === 1 ? capital(plural(kinds[0].name)) : 'Entities'}>
      {kinds.length > 1 && (
        <Tabs
          current={`/entities/${name}`}
          tabs={kinds.map((one) => ({ to: `/entities/${one.name}`, label: capital(plural(one.name)) }))}
        />
      )}
      <Loaded query={query}>
        {({ streams }) =>
          kind ? (
            <Results key={name} kind={kind} stream={streams.find(({ entity }) => entity === name)} />
          ) : (
            <NotFound />
          )
        }
      </Loaded>
    </Page>
  );
}

function Results({ kind, stream }: { kind: ProjectInfo['entities'][number]; stream?: ProjectInfo['streams'][number] }) {
  const address = useAddress();
  const filter = { search: address.get('search'), attribute: address.all('attribute') };
  const isFiltered = filter.search !== undefined || filter.attribute.length > 0;
  const call = { params: { entity: kind.name }, query: filter };
  const list = usePaged(ROUTES.listEntities, call, { keepsLast: true });
  const count = useApi(ROUTES.countEntities, call, { keepsLast: true }).data?.entities;
  const isScored = list.data?.some((entity) => entity.latest_anomaly_score !== null) ?? false;
  const narrow = (name: string, value: unknown) =>
    address.set({ attribute: [...new Set([...filter.attribute, `${name}=${value}`])] });

  const attributes = kind.attributes
    .filter(({ name }) => name !== 'retired')
    .slice(0, SHOWN_ATTRIBUTES)
    .map(
      ({ name }, at): Column<Entity> => ({
        head: name,
        is: at > 0 ? 'extra' : undefined,
        cell: ({ attributes: { [name]: value } }) =>
          typeof value === 'string' ? (
            <button
              type="button"
              className="value name"
              title={`Show only this ${name}`}
              onClick={() => narrow(name, value)}
            >
              {value}
            </button>
          ) : (
            scalar(value)
          ),
      }),
    );
  if (count === 0 && !isFiltered && stream) return <FirstReading stream={stream} />;
  return (
    <div className="panel">
      <div className="toolbar">
        <SearchBox label={`Search ${plural(kind.name)} by id`} />
        <FilterChips names={['attribute']} />
        <span className="muted" role="status">
          {count !== undefined && counted(count, kind.name)}
        </span>
      </div>
      <PagedTable
        label={capital(plural(kind.name))}
        query={list}
        keyOf={(entity) => entity.entity_id}
        empty={isFiltered ? `No ${kind.name} matches.` : `No ${kind.name} is known yet.`}
        columns={[
          {
            head: 'Id',
            cell: (entity) => (
              <>
                <EntityLink of={entity} /> {entity.attributes.retired === true && <Badge>Retired</Badge>}
              </>
            ),
          },
          ...attributes,
          {
            head: 'Latest score',
            when: isScored,
            cell: ({ latest_anomaly_score: score }) => (score === null ? NONE : <Meter share={score} />),
          },
          { head: 'Score trend', when: isScored, is: 'extra', cell: (entity) => <Trend of={entity} /> },
        ]}
      />
    </div>
  );
}

export function Trend({ of: { anomaly_trend: trend } }: { of: Entity }) {
  if (trend === null) return NONE;
  const Icon = TRENDS[trend];
  return (
    <span className={trend === 'rising' ? 'meter' : 'meter muted'}>
      <Icon /> {words(trend)}
    </span>
  );
}
