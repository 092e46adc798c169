import { ROUTES } from '@portent/contracts';
import { useApi, useModels, useProject } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { words } from '../text/words.ts';
import { Choice, choices, FilterChips, SearchBox, TimeFilter } from '../ui/forms.tsx';
import { SEVERITIES, UNRESOLVED } from './vocabulary.ts';

const STATUSES = ['OPEN', 'ACKNOWLEDGED', 'IN_PROGRESS', 'RESOLVED', 'FALSE_POSITIVE'];
const CHOSEN = ['search', 'severity', 'source', 'rule', 'flagged_by', 'assignee', 'from', 'to'];
const CHIPS = ['entity', 'entity_id', 'model_id', 'silenced', 'overdue'];
const ORDERS = { '': 'Newest first', severity: 'Most severe first', oldest: 'Oldest first' };

/** The filter that the address holds, as the API takes it. */
export function useInboxFilter() {
  const address = useAddress();
  const status = address.get('status') ?? UNRESOLVED;
  return {
    ...Object.fromEntries([...CHOSEN, ...CHIPS].map((name) => [name, address.get(name)])),
    label: address.all('label'),
    status: status === 'all' ? undefined : status,
  };
}

export function InboxFilters() {
  const address = useAddress();
  const project = useProject().data;
  const rules = project?.rules.map(({ name }) => name) ?? [];
  const models = useModels().data?.items.flatMap(({ model_id, features }) => (features === null ? [] : model_id)) ?? [];
  const site = project?.entities.find((kind) => kind.site)?.site ?? undefined;
  const [sites, assignees] = [useValuesOf(site), useValuesOf('assignee')];
  const label = address.get('label');
  const hasSiteChoice = site !== undefined && (label === undefined || label.startsWith(`${site}=`));
  return (
    <>
      <SearchBox label="Search alerts" />
      <Choice label="Status" name="status" options={{ ...choices('Unresolved', STATUSES, words), all: 'Any status' }} />
      <Choice label="Severity" name="severity" options={choices('Any severity', SEVERITIES, words)} />
      <Choice
        label="Source"
        name="source"
        clears={['rule', 'flagged_by']}
        options={choices('Any source', ['rule', 'model', 'fallback', 'system'], words)}
      />
      {(rules.length > 0 || address.get('rule')) && (
        <Choice label="Rule" name="rule" clears={['source', 'flagged_by']} options={choices('Any rule', rules)} />
      )}
      {(models.length > 0 || address.get('flagged_by')) && (
        <Choice label="Model" name="flagged_by" clears={['source', 'rule']} options={choices('Any model', models)} />
      )}
      {hasSiteChoice && (
        <Choice
          label="Site"
          name="label"
          options={choices(
            'Any site',
            [...sites.map((value) => `${site}=${value}`), ...(label ? [label] : [])],
            (pair) => pair.slice(site.length + 1),
          )}
        />
      )}
      {(assignees.length > 0 || address.get('assignee')) && (
        <Choice label="Assignee" name="assignee" options={choices('Any assignee', assignees)} />
      )}
      <Choice label="Order" name="order" options={ORDERS} />
      <TimeFilter label="Began from" name="from" />
      <TimeFilter label="until" name="to" />
      <FilterChips names={['label', ...CHIPS]} except={hasSiteChoice ? label : undefined} />
    </>
  );
}

/** The options of a filter: the sites or assignees that occur among the alerts of the chosen status. */
function useValuesOf(by: string | undefined): string[] {
  const { status } = useInboxFilter();
  const counts = useApi(ROUTES.countAlerts, { query: { by, status } }, { enabled: by !== undefined, keepsLast: true });
  return (counts.data?.groups.flatMap(({ value }) => value ?? []) ?? []).sort();
}
