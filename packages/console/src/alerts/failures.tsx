import { type Failure, type FailureOutcome, ROUTES } from '@portent/contracts';
import { Upload } from 'lucide-react';
import { useState } from 'react';
import { usePaged, useProject } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { actor } from '../shell/preferences.ts';
import { NONE } from '../text/numbers.ts';
import { BROWSER_ZONE } from '../text/times.ts';
import { counted } from '../text/words.ts';
import { DialogButton } from '../ui/dialog.tsx';
import { Field, instant, text } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { EntityLink } from '../ui/links.tsx';
import { type Column, PagedTable } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

export const FAILURE_COLUMNS: Column<Omit<FailureOutcome, 'lead_seconds' | 'caught_by'>>[] = [
  { head: 'Entity', cell: ({ entity, entity_id }) => <EntityLink of={{ entity: String(entity), entity_id }} /> },
  { head: 'Time', cell: (failure) => <Time at={failure.time} /> },
  { head: 'End', is: 'extra', cell: (failure) => <Time at={failure.end} /> },
  { head: 'Cause', is: 'note', cell: (failure) => failure.cause ?? NONE },
];

export function FailureLog({ period }: { period: { from?: string; to?: string } }) {
  return (
    <Panel title="Known failures">
      <PagedTable<Failure>
        label="Known failures"
        query={usePaged(ROUTES.listFailures, { query: period })}
        keyOf={(failure) => failure.failure_id}
        empty="There are none in this period. Upload a maintenance log, or record one when completing a work order."
        columns={[
          ...FAILURE_COLUMNS,
          {
            head: 'Actions',
            control: null,
            cell: ({ failure_id: id, entity_id }) => (
              <DialogButton
                calls={ROUTES.removeFailure}
                label="Remove"
                title={`Remove this failure of ${entity_id}?`}
                confirm="Remove the failure"
                action={async () => {
                  await client().call(ROUTES.removeFailure, { params: { id } });
                  return 'The failure is removed.';
                }}
              />
            ),
          },
        ]}
      />
    </Panel>
  );
}

export function UploadFailuresButton() {
  const kinds = useProject().data?.entities ?? [];
  async function upload(form: FormData): Promise<string> {
    const [entity, timezone, date_order] = ['entity', 'timezone', 'date_order'].map((name) => text(form, name));
    const { added, changed, unknown_entities, notes } = await client().call(ROUTES.uploadFailures, {
      query: { entity, timezone, date_order, actor: actor() },
      body: form.get('file'),
      contentType: 'application/octet-stream',
    });
    const unknown = unknown_entities.length > 0 ? [`No entity matches ${counted(unknown_entities.length, 'id')}.`] : [];
    return [`Added ${counted(added, 'failure')}, and changed ${changed}.`, ...unknown, ...notes].join(' ');
  }
  return (
    <DialogButton
      calls={ROUTES.uploadFailures}
      label={
        <>
          <Upload /> Upload failures
        </>
      }
      title="Upload failures"
      confirm="Upload"
      action={upload}
    >
      <Field label="File" hint="CSV, xlsx or JSON with entity_id and time, and optionally end and cause.">
        <input name="file" type="file" required />
      </Field>
      {kinds.length > 1 && (
        <Field label="Kind of entity">
          <select name="entity">
            {kinds.map(({ name }) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        </Field>
      )}
      <div className="fields">
        <Field label="Time zone" hint="Such as Europe/Berlin. Left empty, that of the readings.">
          <input name="timezone" />
        </Field>
        <Field label="Date order" hint="For dates such as 01/02/2024.">
          <select name="date_order">
            <option value="">As the file shows</option>
            <option value="dmy">Day first (dmy)</option>
            <option value="mdy">Month first (mdy)</option>
          </select>
        </Field>
      </div>
    </DialogButton>
  );
}

/** The part of a work order's form that records a failure. `reportedFailure` reads it. */
export function FailureFields({ entity }: { entity: string }) {
  const [hasFailed, setFailed] = useState(false);
  return (
    <>
      <label className="row">
        <input type="checkbox" checked={hasFailed} onChange={({ target }) => setFailed(target.checked)} /> The {entity}{' '}
        had failed
      </label>
      {hasFailed && (
        <>
          <div className="fields">
            <Field label="Failed at" hint={`In ${BROWSER_ZONE}.`}>
              <input name="failed_at" type="datetime-local" required />
            </Field>
            <Field label="Working again at">
              <input name="repaired_at" type="datetime-local" />
            </Field>
          </div>
          <Field label="Cause">
            <input name="cause" maxLength={2000} />
          </Field>
        </>
      )}
    </>
  );
}

export function reportedFailure(form: FormData) {
  const time = instant(form, 'failed_at');
  return time === undefined ? undefined : { time, end: instant(form, 'repaired_at'), cause: text(form, 'cause') };
}
