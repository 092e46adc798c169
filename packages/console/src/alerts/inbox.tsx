import { type Alert, ROUTES } from '@portent/contracts';
import { useState } from 'react';
import { useLocation } from 'react-router';
import { useApi, useModels, usePaged, useProject } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { number } from '../text/numbers.ts';
import { counted, words } from '../text/words.ts';
import { Choice, choices, FilterChips, SearchBox } from '../ui/forms.tsx';
import { useShortcuts } from '../ui/shortcuts.ts';
import { AlertActions } from './actions.tsx';
import { AlertTable } from './alert-table.tsx';
import { AlertSection } from './section.tsx';
import { SEVERITIES, UNRESOLVED } from './vocabulary.ts';

const STATUSES = ['OPEN', 'ACKNOWLEDGED', 'IN_PROGRESS', 'RESOLVED', 'FALSE_POSITIVE'];
const CHOSEN = ['search', 'severity', 'source', 'rule', 'model_id'];
const CHIPS = ['entity', 'entity_id', 'assignee', 'silenced', 'from', 'to'];

export function InboxPage() {
  const address = useAddress();
  const rules = useProject().data?.rules.map(({ name }) => name) ?? [];
  const models = useModels().data?.items.flatMap(({ model_id, features }) => (features === null ? [] : model_id)) ?? [];
  const status = address.get('status') ?? UNRESOLVED;
  const filter = {
    ...Object.fromEntries([...CHOSEN, ...CHIPS].map((name) => [name, address.get(name)])),
    label: address.all('label'),
    status: status === 'all' ? undefined : status,
  };
  const query = usePaged(ROUTES.listAlerts, { query: filter }, { keepsLast: true });
  const total = useApi(ROUTES.countAlerts, { query: filter }, { keepsLast: true }).data?.alerts;
  const { search } = useLocation();
  const selection = useSelection(query.data ?? [], search);
  useShortcuts({
    j: () => moveFocus(1),
    k: () => moveFocus(-1),
    x: () => focusedRow()?.querySelector('input')?.click(),
  });

  return (
    <AlertSection title="Alerts">
      <div className="panel">
        <div className="toolbar">
          <SearchBox label="Search alerts" />
          <Choice
            label="Status"
            name="status"
            options={{ ...choices('Unresolved', STATUSES, words), all: 'Any status' }}
          />
          <Choice label="Severity" name="severity" options={choices('Any severity', SEVERITIES, words)} />
          <Choice
            label="Source"
            name="source"
            clears={['rule', 'model_id']}
            options={choices('Any source', ['rule', 'model', 'fallback', 'system'], words)}
          />
          {(rules.length > 0 || address.get('rule')) && (
            <Choice label="Rule" name="rule" clears={['source', 'model_id']} options={choices('Any rule', rules)} />
          )}
          {(models.length > 0 || address.get('model_id')) && (
            <Choice label="Model" name="model_id" clears={['source', 'rule']} options={choices('Any model', models)} />
          )}
          <FilterChips names={['label', ...CHIPS]} />
          <span className="muted" role="status">
            {total !== undefined && counted(total, 'alert')}
          </span>
        </div>
        {selection.chosen.length > 0 && (
          <fieldset className="toolbar selection" aria-label="Selected alerts">
            <b>{number(selection.chosen.length)} selected</b>
            <AlertActions alerts={selection.chosen} onDone={selection.clear} />
            <button type="button" className="quiet" onClick={selection.clear}>
              Clear
            </button>
          </fieldset>
        )}
        <AlertTable
          query={query}
          first={selection.column}
          empty={search ? 'No alert matches.' : 'No alert is unresolved. New ones appear here as they are raised.'}
        />
      </div>
      <small className="extra">
        Keys: <kbd>/</kbd> search, <kbd>j</kbd> and <kbd>k</kbd> move, <kbd>x</kbd> select, <kbd>Enter</kbd> open.
      </small>
    </AlertSection>
  );
}

/**
 * The selection holds only listed alerts, so that no action reaches an alert that the operator cannot see. A new `view`
 * clears it.
 */
function useSelection(alerts: Alert[], view: string) {
  const [state, setState] = useState({ view, ids: new Set<string>() });
  const chosen = state.view === view ? alerts.filter(({ alert_id }) => state.ids.has(alert_id)) : [];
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
  return { chosen, column, clear: () => choose([]) };
}

const focusedRow = () => document.activeElement?.closest('tbody tr');

function moveFocus(step: number): void {
  const rows = [...document.querySelectorAll('tbody tr')];
  rows[rows.indexOf(focusedRow() as Element) + step]?.querySelector('a')?.focus();
}
