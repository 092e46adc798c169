import { type Delivery, type ReceiverState, ROUTES } from '@portent/contracts';
import { useState } from 'react';
import { usePaged } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { useAddress } from '../shell/address.ts';
import { number } from '../text/numbers.ts';
import { counted, words } from '../text/words.ts';
import { Badge, State } from '../ui/badges.tsx';
import { ActionButton, Choice, choices } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { More, type PagedQuery, PagedTable } from '../ui/table.tsx';
import { Ago, Time } from '../ui/time.tsx';
import { AlertSection } from './section.tsx';

const REFRESH_MS = 5000;

export function DeliveriesPage() {
  const address = useAddress();
  const receivers = usePaged(ROUTES.listReceivers, {}, { refreshMs: REFRESH_MS });
  const filter = { receiver: address.get('receiver'), status: address.get('status') };
  const deliveries = usePaged(ROUTES.listDeliveries, { query: filter }, { refreshMs: REFRESH_MS });
  const testing =
    ({ name }: ReceiverState) =>
    async () => {
      const { status, last_attempt } = await client().call(ROUTES.testReceiver, { params: { name } });
      if (status === 'delivered') return `The test message reached ${name}.`;
      throw new Error(`The test message did not reach ${name}. ${last_attempt?.detail}`);
    };
  return (
    <AlertSection title="Deliveries">
      <Panel title="Receivers" note="from the project file">
        <PagedTable
          label="Receivers"
          query={receivers}
          keyOf={(receiver) => receiver.name}
          empty={
            <>
              Alerts are sent nowhere. Declare a webhook, Slack, email, PagerDuty or Alertmanager under{' '}
              <code>alerts.receivers</code>.
            </>
          }
          columns={[
            {
              head: 'Receiver',
              cell: ({ name, type }) => (
                <>
                  {name}
                  <small>{type}</small>
                </>
              ),
            },
            {
              head: 'State',
              is: 'main',
              cell: ({ failing_since, last_error }) =>
                failing_since ? (
                  <>
                    <State of="failing" /> since <Time at={failing_since} />
                    <small>{last_error}</small>
                  </>
                ) : (
                  <Badge tone="good">No failures</Badge>
                ),
            },
            { head: 'Waiting', is: 'number', cell: ({ pending }) => number(pending) },
            { head: 'Last delivered', is: 'number extra', cell: (receiver) => <Ago at={receiver.last_delivered_at} /> },
            {
              head: 'Actions',
              control: null,
              cell: (receiver) => (
                <ActionButton calls={ROUTES.testReceiver} action={testing(receiver)}>
                  Test<span className="hidden"> {receiver.name}</span>
                </ActionButton>
              ),
            },
          ]}
        />
      </Panel>
      <Panel
        title="Messages"
        actions={
          <>
            <Choice
              label="Receiver"
              name="receiver"
              options={choices('Any receiver', receivers.data?.map(({ name }) => name) ?? [])}
            />
            <Choice
              label="Status"
              name="status"
              options={choices('Any status', ['pending', 'delivered', 'failed', 'silenced'], words)}
            />
          </>
        }
      >
        <DeliveryTable query={deliveries} empty="No message matches." />
      </Panel>
    </AlertSection>
  );
}

export function DeliveryTable({ query, empty }: { query: PagedQuery<Delivery>; empty: string }) {
  return (
    <PagedTable
      label="Messages"
      query={query}
      keyOf={(delivery) => delivery.delivery_id}
      empty={empty}
      columns={[
        { head: 'Created', is: 'extra', cell: (delivery) => <Time at={delivery.created_at} /> },
        { head: 'To', cell: (delivery) => delivery.receiver },
        {
          head: 'Message',
          is: 'main',
          cell: (delivery) => (
            <>
              {delivery.title}
              <Attempts delivery={delivery} />
            </>
          ),
        },
        { head: 'Status', cell: (delivery) => <State of={delivery.status} /> },
      ]}
    />
  );
}

function Attempts({ delivery: { delivery_id: id, attempts, last_attempt: last } }: { delivery: Delivery }) {
  const [isOpen, setOpen] = useState(false);
  const query = usePaged(ROUTES.listAttempts, { params: { id } }, { enabled: isOpen });
  if (attempts < 2) return <small>{last?.detail}</small>;
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <small>
          {counted(attempts, 'attempt')}. {last?.detail}
        </small>
      </summary>
      {isOpen && (
        <Loaded query={query}>
          {(all) =>
            all.map(({ at, detail }) => (
              <div key={at}>
                <small>
                  <Time at={at} /> {detail}
                </small>
              </div>
            ))
          }
        </Loaded>
      )}
      <More query={query} />
    </details>
  );
}
