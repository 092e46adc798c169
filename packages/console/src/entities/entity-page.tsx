import { type Entity, ROUTES } from '@portent/contracts';
import { Link, useLocation, useParams } from 'react-router';
import { AlertTable } from '../alerts/alert-table.tsx';
import { SilenceButton } from '../alerts/silence-dialog.tsx';
import { SEVERITIES, UNRESOLVED } from '../alerts/vocabulary.ts';
import { useApi, usePaged, useProject } from '../api/queries.ts';
import { entityPath, useAddress, withQuery } from '../shell/address.ts';
import { number } from '../text/numbers.ts';
import { capital, plural } from '../text/words.ts';
import { Badge, Meter, SeverityBadge } from '../ui/badges.tsx';
import { Page } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { Tabbed } from '../ui/tabbed.tsx';
import { Attributes } from './attributes.tsx';
import { RelearnButton, useBaselines } from './baselines.tsx';
import { Features } from './features.tsx';
import { Readings } from './readings.tsx';
import { Scores } from './scores.tsx';
import { Trend } from './search.tsx';

export function EntityPage() {
  const { kind = '', id: decoded = '' } = useParams();
  const id = idIn(useLocation().pathname) ?? decoded;
  const address = useAddress();
  const query = useApi(ROUTES.getEntity, { params: { entity: kind, id } });
  const range = withQuery('', { from: address.get('from'), to: address.get('to'), over: address.get('over') });
  return (
    <Page
      title={id}
      parent={{ to: `/entities/${kind}`, label: capital(plural(kind)) }}
      about={query.data && <Standing entity={query.data} />}
      actions={
        query.data && (
          <>
            <RelearnButton subject={query.data} />
            <SilenceButton match={{ entity: kind, entity_id: id }} />
          </>
        )
      }
    >
      <Loaded query={query}>
        {(entity) => (
          <Tabbed
            key={id}
            base={entityPath(kind, id)}
            query={range}
            views={[
              { name: 'readings', label: 'Readings', content: <Readings entity={entity} /> },
              { name: 'scores', label: 'Scores', content: <Scores entity={entity} /> },
              { name: 'features', label: 'Features', content: <Features entity={entity} /> },
              { name: 'alerts', label: 'Alerts', content: <Alerts entity={entity} /> },
              { name: 'attributes', label: 'Thresholds and attributes', content: <Attributes entity={entity} /> },
            ]}
          />
        )}
      </Loaded>
    </Page>
  );
}

/** Decodes the id from the path itself, because the router would turn an id's "%2F" into "/". */
function idIn(pathname: string): string | undefined {
  try {
    return decodeURIComponent(pathname.split('/')[3]);
  } catch {
    return undefined;
  }
}

function Standing({ entity }: { entity: Entity }) {
  const { entity: kind, entity_id, attributes, cohort, latest_anomaly_score: score } = entity;
  const site = useProject().data?.entities.find(({ name }) => name === kind)?.site;
  const counts = useApi(ROUTES.countAlerts, { query: { entity: kind, entity_id, status: UNRESOLVED } }).data;
  const isLearning = useBaselines(entity).some(({ is_learning }) => is_learning);
  return (
    <>
      {isLearning && <Badge>Baseline is learning</Badge>}
      {attributes.retired === true && <Badge>Retired</Badge>}
      {counts?.alerts === 0 && <Badge tone="good">No unresolved alerts</Badge>}
      {SEVERITIES.filter((severity) => counts?.severities[severity]).map((severity) => (
        <Link key={severity} to={`${entityPath(kind, entity_id)}/alerts`}>
          <SeverityBadge of={severity}>{number(counts?.severities[severity])}</SeverityBadge>
        </Link>
      ))}
      {site && attributes[site] !== undefined && <span>{String(attributes[site])}</span>}
      {cohort && <span>{cohort}</span>}
      {score !== null && (
        <span className="meter">
          Latest score <Meter share={score} /> {entity.anomaly_trend && <Trend of={entity} />}
        </span>
      )}
    </>
  );
}

function Alerts({ entity: { entity, entity_id } }: { entity: Entity }) {
  const query = usePaged(ROUTES.listAlerts, { query: { entity, entity_id } });
  return (
    <div className="panel">
      <AlertTable query={query} empty="It has had no alerts." />
    </div>
  );
}
