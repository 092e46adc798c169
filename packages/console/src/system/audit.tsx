import { ROUTES } from '@portent/contracts';
import { usePaged } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { NONE } from '../text/numbers.ts';
import { Badge } from '../ui/badges.tsx';
import { Choice, SearchBox } from '../ui/forms.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

export function Audit() {
  const address = useAddress();
  const query = { path: address.get('search'), refused: address.get('refused') };
  return (
    <div className="panel">
      <div className="toolbar">
        <SearchBox label="Search paths" />
        <Choice label="Which" name="refused" options={{ '': 'All', false: 'Allowed', true: 'Refused' }} />
      </div>
      <PagedTable
        label="Audit log"
        query={usePaged(ROUTES.listAudit, { query }, { keepsLast: true })}
        keyOf={(entry) => entry.number}
        empty="No changes or refused requests."
        columns={[
          { head: 'Time', is: 'extra', cell: (entry) => <Time at={entry.at} /> },
          { head: 'Key', is: 'extra', cell: (entry) => entry.key_name ?? NONE },
          {
            head: 'Request',
            is: 'main',
            cell: ({ method, path, details, changes, at, key_name }) => (
              <>
                {method} {path}
                {changes.length > 0 && <div>{changes.join(' · ')}</div>}
                <small>{detailsText(details)}</small>
                <small className="phone">
                  <Time at={at} /> {key_name}
                </small>
              </>
            ),
          },
          {
            head: 'Status',
            cell: ({ status }) =>
              status === null ? NONE : <Badge tone={status < 400 ? 'good' : 'bad'}>{status}</Badge>,
          },
          { head: 'From', is: 'extra', cell: (entry) => entry.address },
        ]}
      />
    </div>
  );
}

function detailsText(details: Record<string, unknown>): string {
  const parts = Object.entries(details).map(
    ([name, value]) => `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`,
  );
  return parts.join(' · ');
}
