import { type Alert, ROUTES } from '@portent/contracts';
import { Link } from 'react-router';
import { useApi } from '../api/queries.ts';
import type { Mark, Span } from '../charts/model.ts';
import { SeverityBadge } from '../ui/badges.tsx';
import { Time } from '../ui/time.tsx';

const MAX_MARKS = 200;
const MAX_LISTED = 6;

export interface Subject {
  entity: string;
  entity_id: string;
}

export function markOf({ first_detected_at, severity }: Alert): Mark {
  return { timeMs: Date.parse(first_detected_at), severity };
}

export function useAlertsOf({ entity, entity_id }: Subject): Alert[] {
  return useApi(ROUTES.listAlerts, { query: { entity, entity_id, limit: MAX_MARKS } }).data?.items ?? [];
}

/** Says in words what the marks on the charts are. */
export function MarkLegend({ alerts, span }: { alerts: Alert[]; span: Span }) {
  const within = alerts.filter((alert) => markOf(alert).timeMs >= span.fromMs && markOf(alert).timeMs <= span.toMs);
  if (within.length === 0) return null;
  return (
    <div className="toolbar">
      <span className="muted">▼ Alerts</span>
      {within.slice(0, MAX_LISTED).map((alert) => (
        <Link key={alert.alert_id} className="mark" to={`/alerts/${alert.alert_id}`}>
          <SeverityBadge of={alert.severity} /> {alert.rule ?? alert.model_id}{' '}
          <small>
            <Time at={alert.first_detected_at} />
          </small>
        </Link>
      ))}
      {within.length > MAX_LISTED && <span className="muted">and {within.length - MAX_LISTED} more</span>}
    </div>
  );
}
