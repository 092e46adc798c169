import { type QuarantinedEntity, ROUTES } from '@portent/contracts';
import { usePaged, useProject } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { number } from '../text/numbers.ts';
import { counted } from '../text/words.ts';
import { ActionButton } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

export function Quarantine() {
  const query = usePaged(ROUTES.listQuarantine);
  const streams = useProject().data?.streams;
  const kindOf = (held: QuarantinedEntity) => streams?.find(({ name }) => name === held.stream)?.entity;
  async function register(entity: string, { entity_id }: QuarantinedEntity): Promise<string> {
    await client().call(ROUTES.uploadEntities, { params: { entity }, body: [{ entity_id }] });
    return `Registered ${entity_id}. A replay releases its readings.`;
  }
  async function replay(): Promise<string> {
    const { replayed, still_held, refused } = await client().call(ROUTES.replayQuarantine);
    const held = still_held ? ` Still held: ${counted(still_held, 'reading')}, because ${refused?.[0].reason}.` : '';
    return `Released ${counted(replayed, 'reading')}.${held}`;
  }
  return (
    <Panel
      title="Quarantine"
      note="readings that wait for their entity to be registered"
      actions={
        Boolean(query.data?.length) && (
          <ActionButton calls={ROUTES.replayQuarantine} action={replay}>
            Replay those now known
          </ActionButton>
        )
      }
    >
      <PagedTable
        label="Quarantine"
        query={query}
        keyOf={(held) => `${held.stream} ${held.entity_id}`}
        empty="No reading is held."
        columns={[
          { head: 'Id', cell: (held) => <span className="name">{held.entity_id}</span> },
          { head: 'Stream', is: 'extra', cell: (held) => held.stream },
          { head: 'Readings', is: 'number', cell: (held) => number(held.readings) },
          { head: 'Held since', is: 'extra', cell: (held) => <Time at={held.first_held_at} /> },
          {
            head: 'Reason',
            is: 'main',
            cell: (held) =>
              held.known ? 'Now known, and ready to replay' : `Not a registered ${kindOf(held) ?? 'entity'}`,
          },
          {
            head: 'Actions',
            control: null,
            cell: (held) => {
              const kind = kindOf(held);
              return (
                !held.known &&
                kind && (
                  <ActionButton calls={ROUTES.putEntity} action={() => register(kind, held)}>
                    Register
                  </ActionButton>
                )
              );
            },
          },
        ]}
      />
    </Panel>
  );
}
