import {
  type CanaryReport,
  type ModelSummary,
  type ModelVersion,
  ROUTES,
  type ShadowReport,
  type Stage,
} from '@portent/contracts';
import { useNavigate } from 'react-router';
import { isRefusal } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { actor } from '../shell/preferences.ts';
import { DialogButton } from '../ui/dialog.tsx';
import { ActionButton, Field, text } from '../ui/forms.tsx';
import { GateTable } from './gates.tsx';
import { hasRuns } from './model-status.tsx';

const reasonField = (
  <Field label="Reason" hint="Kept in the release history.">
    <input name="reason" maxLength={2000} />
  </Field>
);

export function VersionActions({ model, version: { version, stage } }: { model: ModelSummary; version: ModelVersion }) {
  const navigate = useNavigate();
  const params = { name: model.model_id, version };
  const showGates = () => navigate(`/models/${model.model_id}/gates`);

  async function canary(): Promise<string> {
    const { summary } = await client().call(ROUTES.tryCanary, { params, body: {} });
    await showGates();
    return summary;
  }
  async function shadow(form: FormData): Promise<string> {
    await client().call(ROUTES.startShadow, { params, body: { for: text(form, 'for') } });
    await showGates();
    return `Version ${version} runs in shadow from the next run.`;
  }
  async function promote(form: FormData): Promise<string> {
    const body = {
      stage: form.get('stage') as Stage,
      reason: text(form, 'reason'),
      force: form.has('force'),
      actor: actor(),
    };
    const { canary } = await client().call(ROUTES.promote, { params, body });
    return body.stage === 'release'
      ? `Released version ${version}. ${canary?.summary ?? 'It was not checked.'}`
      : `Moved version ${version} to ${body.stage}.`;
  }
  return (
    <>
      {hasRuns(model) && model.released_version !== null && (
        <ActionButton calls={ROUTES.tryCanary} action={canary}>
          Canary
        </ActionButton>
      )}
      {model.features !== null && model.schedule !== null && (
        <DialogButton
          calls={ROUTES.startShadow}
          label="Shadow"
          title={`Run version ${version} in shadow`}
          confirm="Start"
          action={shadow}
        >
          <p>It scores beside the released models on every run, and raises no alerts.</p>
          <Field label="For" hint="Such as 3d. Left empty, as long as the project says.">
            <input name="for" />
          </Field>
        </DialogButton>
      )}
      <DialogButton
        calls={ROUTES.promote}
        label="Promote"
        title={`Promote version ${version} of ${model.model_id}`}
        confirm="Promote"
        action={promote}
        onRefusal={pastTheGates}
      >
        <Field
          label="To stage"
          hint="A release must pass the gates first. It cannot be cancelled once they have begun."
        >
          <select name="stage">
            {['release', 'staging', 'archived']
              .filter((other) => other !== stage)
              .map((other) => (
                <option key={other}>{other}</option>
              ))}
          </select>
        </Field>
        {reasonField}
      </DialogButton>
    </>
  );
}

/** Forcing is offered only after a refusal, beside the gates that it would overrule. */
function pastTheGates(error: Error) {
  const reports = isRefusal(error, 'conflict')
    ? (error.details as { canary?: CanaryReport; shadow?: ShadowReport })
    : {};
  const gates = [reports.canary, reports.shadow]
    .flatMap((report) => report?.gates ?? [])
    .filter(({ result }) => result !== 'pass');
  return (
    <>
      {gates.length > 0 && <GateTable gates={gates} />}
      {mayBeForced(error) && (
        <label className="check">
          <input name="force" type="checkbox" /> Force it. This needs a reason.
        </label>
      )}
    </>
  );
}

const mayBeForced = (error: Error) => /\bforce/i.test(error.message);

export function RollBackButton({ model }: { model: ModelSummary }) {
  async function rollBack(form: FormData): Promise<string> {
    const body = {
      from_version: model.released_version ?? undefined,
      reason: text(form, 'reason'),
      force: form.has('force'),
      actor: actor(),
    };
    const { version } = await client().call(ROUTES.rollBack, { params: { name: model.model_id }, body });
    return `Rolled back to version ${version}.`;
  }
  return (
    <DialogButton
      calls={ROUTES.rollBack}
      label="Roll back"
      title={`Roll back ${model.model_id}`}
      confirm="Roll back"
      action={rollBack}
      onRefusal={pastTheGates}
    >
      <p>
        The version that was released before version {model.released_version} takes its place at once, with no gate.
      </p>
      {reasonField}
    </DialogButton>
  );
}

export function PinButton({ model: { model_id: name, pinned } }: { model: ModelSummary }) {
  async function toggle(): Promise<string> {
    await client().call(pinned ? ROUTES.unpin : ROUTES.pin, { params: { name }, body: { actor: actor() } });
    return pinned ? 'The release can change again.' : 'Nothing changes the release until it is unpinned.';
  }
  return (
    <ActionButton calls={ROUTES.pin} action={toggle}>
      {pinned ? 'Unpin' : 'Pin'}
    </ActionButton>
  );
}
