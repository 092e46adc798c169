import type { Alert, AlertValue } from '@portent/contracts';
import { precise, spreadOf } from '../text/numbers.ts';
import { Panel } from '../ui/layout.tsx';
import { Table } from '../ui/table.tsx';
import { isUnresolved } from './vocabulary.ts';

function shown(value: AlertValue, which: 'first' | 'peak' | 'latest'): string {
  const spread = spreadOf([value.first, value.peak, value.latest]) || Number.POSITIVE_INFINITY;
  return precise(value[which], Math.min(spread, Math.abs(value[which]) / 500), value.unit);
}

export function Values({ alert }: { alert: Alert }) {
  return (
    <Panel title="Values" note="the peak is the worst value while the condition held">
      <Table
        label="Values"
        rows={alert.values}
        keyOf={({ field }) => field}
        empty=""
        columns={[
          { head: 'Field', is: 'main', cell: ({ field }) => field },
          { head: 'First', is: 'number', cell: (value) => shown(value, 'first') },
          { head: 'Peak', is: 'number', cell: (value) => <b>{shown(value, 'peak')}</b> },
          { head: isUnresolved(alert) ? 'Latest' : 'Last', is: 'number', cell: (value) => shown(value, 'latest') },
        ]}
      />
    </Panel>
  );
}

/** The values that have moved since the description was written, for a list. */
export function peaksOf({ values }: Alert): string {
  return values
    .filter(({ first, peak, latest }) => first !== peak || first !== latest)
    .map((value) => `${value.field}: peak ${shown(value, 'peak')}, latest ${shown(value, 'latest')}. `)
    .join('');
}
