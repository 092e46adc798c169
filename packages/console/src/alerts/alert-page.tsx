import { type Alert, ROUTES } from '@portent/contracts';
import { Link, Navigate, useParams } from 'react-router';
import { useApi, usePaged } from '../api/queries.ts';
import { withQuery } from '../shell/address.ts';
import { number } from '../text/numbers.ts';
import { capital, words } from '../text/words.ts';
import { Meter, SeverityBadge, State } from '../ui/badges.tsx';
import { Facts, Page, Panel } from '../ui/layout.tsx';
import { EntityLink, ModelLink } from '../ui/links.tsx';
import { Loaded } from '../ui/states.tsx';
import { Ago, Time } from '../ui/time.tsx';
import { AlertActions } from './actions.tsx';
import { Standing } from './alert-table.tsx';
import { DeliveryTable } from './deliveries.tsx';
import { Evidence } from './evidence.tsx';
import { matchOf, SilenceButton } from './silence-dialog.tsx';
import { Timeline } from './timeline.tsx';
import { Values } from './values.tsx';
import { closingOf, isUnresolved } from './vocabulary.ts';

/** No event says when an alert's values change. */
const VALUES_REFRESH_MS = 3000;

export function AlertPage() {
  const { id = '' } = useParams();
  const query = useApi(ROUTES.getAlert, { params: { id } }, { refreshMs: VALUES_REFRESH_MS });
  const alert = query.data;
  if (alert?.duplicate_of) return <Navigate replace to={`/alerts/${alert.duplicate_of}`} />;
  return (
    <Page
      title={alert?.title ?? 'Alert'}
      parent={{ to: '/alerts', label: 'Alerts' }}
      about={
        alert && (
          <>
            <SeverityBadge of={alert.severity} /> <Standing alert={alert} />{' '}
            <span>
              Began <Ago at={alert.first_detected_at} />
            </span>
          </>
        )
      }
      actions={
        alert && (
          <>
            <AlertActions alerts={[alert]} /> {isUnresolved(alert) && <SilenceButton match={matchOf(alert)} />}
          </>
        )
      }
    >
      <Loaded query={query}>
        {(known) => (
          <div className="with-aside" key={id}>
            <div className="stack">
              <p className="panel padded headline">{known.description}</p>
              {known.values.length > 0 && <Values alert={known} />}
              <Evidence alert={known} />
              <Messages id={id} />
            </div>
            <div className="stack">
              <Details alert={known} />
              <Timeline alert={known} />
            </div>
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function Details({ alert }: { alert: Alert }) {
  const { source, rule, flagged_by, anomaly_score, work_order_id, work_order_status, resolution, verdict } = alert;
  const labels = Object.entries(alert.labels).filter(([name]) => name !== 'retired');
  return (
    <Panel title="Details">
      <Facts
        of={{
          [alert.entity === 'system' ? 'About' : capital(alert.entity)]:
            alert.entity === 'system' ? alert.entity_id : <EntityLink of={alert} />,
          [source === 'fallback' ? 'Fallback rule' : 'Rule']: rule && (
            <Link to={withQuery('/alerts', { rule, status: 'all' })}>{rule}</Link>
          ),
          'Flagged by':
            flagged_by.length > 0 &&
            flagged_by.map((name) => (
              <div key={name}>
                <ModelLink name={name} />
              </div>
            )),
          'Service by': alert.due_at && <Time at={alert.due_at} />,
          'Highest score': anomaly_score !== null && <Meter share={anomaly_score} isHigh />,
          'First detected': <Time at={alert.first_detected_at} />,
          Reopened: alert.reopened_at && <Time at={alert.reopened_at} />,
          'Last detected': alert.occurrences > 1 && (
            <>
              <Time at={alert.last_detected_at} /> <div className="muted">{number(alert.occurrences)} times in all</div>
            </>
          ),
          Escalates: alert.status === 'OPEN' && !alert.silenced_by && alert.escalation_level !== 'L3' && (
            <Ago at={alert.sla_deadline} />
          ),
          Closed: resolution && (
            <>
              <Time at={alert.resolved_at} /> <small>{closingOf(alert)}</small>
            </>
          ),
          Verdict: verdict && words(verdict),
          Assignee: alert.assignee,
          'Work order': work_order_status && (
            <Link to={`/work-orders/${work_order_id}`}>
              <State of={work_order_status} /> Show
            </Link>
          ),
          Silenced: isUnresolved(alert) && alert.silenced_by && <Link to="/silences">See the silences</Link>,
        }}
        also={labels.map(([name, value]) => [
          name,
          <Link key={name} to={withQuery('/alerts', { label: `${name}=${value}` })}>
            {String(value)}
          </Link>,
        ])}
      />
    </Panel>
  );
}

function Messages({ id }: { id: string }) {
  // A message follows its change by a moment, and no event says when it has gone.
  const query = usePaged(ROUTES.listDeliveries, { query: { alert_id: id } }, { refreshMs: 3000 });
  return (
    <Panel title="Deliveries">
      <DeliveryTable query={query} empty="No message has been sent about it." />
    </Panel>
  );
}
