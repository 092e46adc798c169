import { PagerDutyEvent } from './receiver-schemas.ts';

/**
 * The incidents that Events API v2 would make of these events. A trigger pages only if its `dedup_key` has no open
 * incident, and other events for such a key are dropped.
 */
export function incidentsOf(events: unknown[]): { key: string; summary: string; isOpen: boolean }[] {
  const incidents = [];
  for (const { event_action, dedup_key: key, payload } of events.map((event) => PagerDutyEvent.parse(event))) {
    const open = incidents.find((incident) => incident.key === key && incident.isOpen);
    if (event_action === 'trigger' && !open) incidents.push({ key, summary: payload.summary, isOpen: true });
    if (event_action === 'resolve' && open) open.isOpen = false;
  }
  return incidents;
}
