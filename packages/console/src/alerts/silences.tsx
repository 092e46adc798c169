import { type Match, ROUTES, type Silence } from '@portent/contracts';
import { usePaged } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { useAddress } from '../shell/address.ts';
import { actor } from '../shell/preferences.ts';
import { NONE, number } from '../text/numbers.ts';
import { State } from '../ui/badges.tsx';
import { ActionButton, Choice } from '../ui/forms.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';
import { AlertSection } from './section.tsx';
import { SilenceButton } from './silence-dialog.tsx';

export function SilencesPage() {
  const query = usePaged(ROUTES.listSilences, { query: { ended: useAddress().get('ended') } });
  const ending =
    ({ silence_id: id }: Silence) =>
    async () => {
      await client().call(ROUTES.endSilence, { params: { id }, body: { actor: actor() } });
      return 'The silence has ended.';
    };
  return (
    <AlertSection title="Silences" actions={<SilenceButton label="New silence" />}>
      <div className="panel">
        <div className="toolbar">
          <Choice label="Which" name="ended" options={{ '': 'Active and pending', true: 'Also those that ended' }} />
        </div>
        <PagedTable
          label="Silences"
          query={query}
          keyOf={(silence) => silence.silence_id}
          empty="Nothing is silenced. Maintenance windows from the project file are listed here too."
          columns={[
            { head: 'Status', cell: (silence) => <State of={silence.status} /> },
            {
              head: 'Matches',
              is: 'main',
              cell: (silence) => (
                <>
                  <code>{matchText(silence.match)}</code>
                  <small>{silence.comment}</small>
                  <small className="phone">
                    Until <Time at={silence.ends_at} />
                  </small>
                </>
              ),
            },
            { head: 'From', is: 'extra', cell: (silence) => <Time at={silence.starts_at} /> },
            { head: 'Until', is: 'extra', cell: (silence) => <Time at={silence.ends_at} /> },
            { head: 'Alerts held', is: 'number extra', cell: (silence) => number(silence.alerts) },
            {
              head: 'Set by',
              is: 'extra',
              cell: ({ kind, silence_id, created_by }) => (
                <span className="name">{kind === 'maintenance' ? `Window ${silence_id}` : (created_by ?? NONE)}</span>
              ),
            },
            {
              head: 'Actions',
              control: null,
              is: 'number',
              cell: (silence) =>
                silence.kind === 'silence' &&
                silence.status !== 'ended' && (
                  <ActionButton calls={ROUTES.endSilence} action={ending(silence)}>
                    End
                  </ActionButton>
                ),
            },
          ]}
        />
      </div>
    </AlertSection>
  );
}

function matchText(match: Match): string {
  const parts = Object.entries(match).map(([name, wanted]) => {
    const isNegated = typeof wanted === 'object' && 'not' in wanted;
    return `${name} is ${isNegated ? 'not ' : ''}${[isNegated ? wanted.not : wanted].flat().join(' or ')}`;
  });
  return parts.join(', ') || 'every alert';
}
