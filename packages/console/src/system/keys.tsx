import { type ApiKey, ROUTES, type Role } from '@portent/contracts';
import { useState } from 'react';
import { useIdentity, usePaged } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { useAddress } from '../shell/address.ts';
import { NONE } from '../text/numbers.ts';
import { State } from '../ui/badges.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Choice, Field, text } from '../ui/forms.tsx';
import { Code, Panel } from '../ui/layout.tsx';
import { Notice } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

const ROLES: Record<Role, string> = {
  viewer: 'reads, and asks models',
  operator: 'also acts on alerts and entities',
  publisher: 'also publishes and releases models',
  ingest: 'only sends data',
  admin: 'does everything',
};

type Made = { name: string; key: string };

export function Keys() {
  const query = usePaged(ROUTES.listKeys, { query: { ended: useAddress().get('ended') } });
  const [made, setMade] = useState<Made>();
  const time = (at: string | null) => (at ? <Time at={at} /> : NONE);
  return (
    <>
      {useIdentity().data?.key_required === false && (
        <Notice tone="info">This Portent is on loopback, and also answers without a key.</Notice>
      )}
      {made && (
        <Panel title={`The key of ${made.name}`}>
          <div className="padded">
            <p>Copy it now. Portent stores only its hash, and cannot show it again.</p>
            <Code>{made.key}</Code>
          </div>
        </Panel>
      )}
      <div className="panel">
        <div className="toolbar">
          <Choice label="Which" name="ended" options={{ '': 'Active', true: 'Also revoked and expired' }} />
          <NewKeyButton onMade={setMade} />
        </div>
        <PagedTable
          label="API keys"
          query={query}
          keyOf={(key) => key.key_id}
          empty="There are none. Give each person and each program a key of their own."
          columns={[
            {
              head: 'Name',
              is: 'main',
              cell: (key) => (
                <>
                  {key.name}
                  <small>{key.key_id}</small>
                </>
              ),
            },
            { head: 'Roles', cell: (key) => key.roles.join(', ') },
            { head: 'Status', is: 'extra', cell: (key) => <State of={key.status} /> },
            { head: 'Last used', is: 'extra', cell: (key) => time(key.used_at) },
            { head: 'Ends', is: 'extra', cell: (key) => time(key.revoked_at ?? key.expires_at) },
            {
              head: 'Actions',
              control: null,
              is: 'number',
              cell: (key) => key.status === 'active' && <RevokeButton of={key} />,
            },
          ]}
        />
      </div>
    </>
  );
}

function NewKeyButton({ onMade }: { onMade(made: Made): void }) {
  async function create(form: FormData): Promise<string> {
    const roles = form.getAll('role') as Role[];
    if (roles.length === 0) throw new Error('Choose at least one role.');
    const body = { name: text(form, 'name') ?? '', roles, expires_in: text(form, 'for') };
    onMade(await client().call(ROUTES.createKey, { body }));
    return 'The key is made.';
  }
  return (
    <DialogButton label="New key" title="Make an API key" confirm="Make" action={create}>
      <Field label="Name" hint="Of the person or program, without spaces.">
        <input name="name" required maxLength={100} />
      </Field>
      {Object.entries(ROLES).map(([role, meaning]) => (
        <label key={role} className="check">
          <input name="role" type="checkbox" value={role} defaultChecked={role === 'viewer'} /> <b>{role}</b> {meaning}
        </label>
      ))}
      <Field label="Lasts" hint="Such as 90d. Left empty, until it is revoked.">
        <input name="for" />
      </Field>
    </DialogButton>
  );
}

function RevokeButton({ of: { key_id: key, name } }: { of: ApiKey }) {
  async function revoke(): Promise<string> {
    await client().call(ROUTES.revokeKey, { params: { key } });
    return 'The key is revoked.';
  }
  return <DialogButton label="Revoke" title={`Revoke the key of ${name} for good?`} confirm="Revoke" action={revoke} />;
}
