import { type DeadLetterEntry, ROUTES } from '@portent/contracts';
import { useState } from 'react';
import { useApi, usePaged } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { counted } from '../text/words.ts';
import { DialogButton } from '../ui/dialog.tsx';
import { Field } from '../ui/forms.tsx';
import { Code, Panel } from '../ui/layout.tsx';
import { Loaded } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

export function DeadLetters() {
  return (
    <Panel title="Dead letters" note="messages on a topic that could not be used">
      <PagedTable
        label="Dead letters"
        query={usePaged(ROUTES.listDeadLetters)}
        keyOf={(letter) => letter.dead_letter_id}
        empty="There are none. A reading that is refused over HTTP is not kept: its sender is told why."
        columns={[
          { head: 'Kept', is: 'extra', cell: (letter) => <Time at={letter.at} /> },
          {
            head: 'Reason',
            is: 'main',
            cell: ({ reason, payload }) => (
              <>
                {reason}
                <code className="clamp">{payload}</code>
              </>
            ),
          },
          {
            head: 'From',
            is: 'extra',
            cell: ({ topic, partition, offset }) => (
              <>
                {topic}
                <small>
                  partition {partition}, offset {offset}
                </small>
              </>
            ),
          },
          { head: 'Actions', control: null, is: 'number', cell: (letter) => <Actions letter={letter} /> },
        ]}
      />
    </Panel>
  );
}

function Actions({ letter }: { letter: DeadLetterEntry }) {
  const params = { id: letter.dead_letter_id };
  async function replay(form: FormData): Promise<string> {
    // A message that was not edited is replayed from its own bytes, which need not be text.
    const payload = form.has('edited') ? String(form.get('payload')) : undefined;
    const { replayed } = await client().call(ROUTES.replayDeadLetter, { params, body: { payload } });
    return `Replayed ${counted(replayed, 'reading')}.`;
  }
  async function discard(): Promise<string> {
    await client().call(ROUTES.discardDeadLetter, { params });
    return 'Discarded.';
  }
  const start = <Code>{letter.truncated ? `${letter.payload}…` : letter.payload}</Code>;
  return (
    <span className="row">
      {letter.stream !== null && (
        <DialogButton
          calls={ROUTES.replayDeadLetter}
          label="Replay"
          title={`Replay to ${letter.stream}`}
          confirm="Replay"
          action={replay}
        >
          <p>{letter.reason}</p>
          <MessageField id={letter.dead_letter_id} />
        </DialogButton>
      )}
      <DialogButton
        calls={ROUTES.discardDeadLetter}
        label="Discard"
        title="Discard this message for good?"
        confirm="Discard"
        action={discard}
      >
        {start}
      </DialogButton>
    </span>
  );
}

/** A list has only the start of each message. */
function MessageField({ id }: { id: string }) {
  const [isEdited, setEdited] = useState(false);
  return (
    <Loaded query={useApi(ROUTES.getDeadLetter, { params: { id } }, { refreshMs: false })}>
      {({ payload, truncated }) => (
        <>
          <Field
            label="Message"
            hint={
              truncated
                ? 'Only its start was kept. Paste the whole message here.'
                : 'Correct it here, or leave it as it is if the project has changed.'
            }
          >
            <textarea
              name="payload"
              className="mono"
              rows={8}
              required={truncated}
              defaultValue={truncated ? '' : payload}
              onChange={() => setEdited(true)}
            />
          </Field>
          {isEdited && <input type="hidden" name="edited" />}
        </>
      )}
    </Loaded>
  );
}
