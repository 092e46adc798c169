import type { Alert } from '@portent/contracts';
import { useState } from 'react';

/**
 * The selection holds only listed alerts, so that no action reaches an alert that the operator cannot see. `lost` counts
 * those that have left the list since. A new `view` clears it.
 */
export function useSelection(alerts: Alert[], view: string) {
  const [state, setState] = useState({ view, ids: new Set<string>() });
  const ids = state.view === view ? state.ids : new Set();
  const chosen = alerts.filter(({ alert_id }) => ids.has(alert_id));
  const choose = (some: Alert[]) => setState({ view, ids: new Set(some.map(({ alert_id }) => alert_id)) });
  const isAll = chosen.length === alerts.length;
  const column = {
    head: 'Select',
    control: (
      <input
        type="checkbox"
        aria-label="Select all that are listed"
        checked={isAll}
        onChange={() => choose(isAll ? [] : alerts)}
      />
    ),
    cell(alert: Alert) {
      const isChosen = chosen.includes(alert);
      const toggle = () => choose(isChosen ? chosen.filter((other) => other !== alert) : [...chosen, alert]);
      return <input type="checkbox" aria-label={`Select ${alert.title}`} checked={isChosen} onChange={toggle} />;
    },
  };
  return { chosen, lost: ids.size - chosen.length, column, clear: () => choose([]) };
}
