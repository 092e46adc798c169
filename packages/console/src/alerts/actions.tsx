import { type Alert, type AlertAction, ROUTES } from '@portent/contracts';
import { useMay, useModels } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { actor } from '../shell/preferences.ts';
import { counted } from '../text/words.ts';
import { DialogButton } from '../ui/dialog.tsx';
import { ActionButton, Field, text } from '../ui/forms.tsx';
import { isUnresolved } from './vocabulary.ts';

/** The most that the API takes in one request. */
const AT_ONCE = 1000;

const DONE: Record<AlertAction, string> = {
  acknowledge: 'Acknowledged',
  start: 'Started work on',
  resolve: 'Resolved',
  'false-positive': 'Marked as a false positive:',
  accept: 'Accepted as normal:',
  assign: 'Assigned',
  comment: 'Commented on',
  'work-order': 'Opened a work order for',
};

/** Returns the sentence that confirms it. */
export async function actOn(alerts: Alert[], action: AlertAction, form = new FormData()): Promise<string> {
  const said = {
    actor: actor(),
    note: text(form, 'note'),
    ...(action === 'assign' && { assignee: text(form, 'assignee') ?? null }),
  };
  const refusals: string[] = [];
  for (let at = 0; at < alerts.length; at += AT_ONCE) {
    const alert_ids = alerts.slice(at, at + AT_ONCE).map(({ alert_id }) => alert_id);
    const { rejected } = await client().call(ROUTES.actOnAlerts, {
      body: { ...said, alert_ids, action: action as 'start' },
    });
    refusals.push(...rejected.map(({ reason }) => reason));
  }
  if (refusals.length === 0) return `${DONE[action]} ${counted(alerts.length, 'alert')}.`;
  throw new Error(
    alerts.length === 1 ? refusals[0] : `Not done for ${refusals.length} of ${alerts.length}. ${refusals[0]}`,
  );
}

/**
 * The actions on one or many alerts. An action is offered if it applies to any of them, and is sent only for the alerts
 * that it applies to.
 */
export function AlertActions({ alerts, onDone }: { alerts: Alert[]; onDone?(): void }) {
  const baselines = useModels().data?.items.filter(({ type }) => type === 'baseline') ?? [];
  if (!useMay(ROUTES.actOnAlerts)) return null;
  // A verdict is changed only on the one alert, and never by an action on many.
  const unjudged = alerts.filter((alert) => alerts.length === 1 || alert.verdict === null || isUnresolved(alert));
  const applicable: Partial<Record<AlertAction, Alert[]>> = {
    acknowledge: alerts.filter(({ status }) => status === 'OPEN'),
    start: alerts.filter(({ status }) => status === 'OPEN' || status === 'ACKNOWLEDGED'),
    resolve: unjudged.filter(({ status, verdict }) => status !== 'RESOLVED' || verdict !== 'confirmed'),
    'false-positive': unjudged.filter(({ status }) => status !== 'FALSE_POSITIVE'),
    accept: unjudged.filter(({ flagged_by }) => baselines.some(({ model_id }) => flagged_by.includes(model_id))),
    'work-order': alerts.filter(({ work_order_status: status }) => status !== 'OPEN' && status !== 'IN_PROGRESS'),
  };
  const targets = (action: AlertAction) => applicable[action] ?? alerts;
  const offers = (action: AlertAction) => targets(action).length > 0;
  const about = (action: AlertAction) =>
    alerts.length === 1 ? 'this alert' : counted(targets(action).length, 'alert');
  const doing = (action: AlertAction) => async (form?: FormData) => {
    const sentence = await actOn(targets(action), action, form);
    onDone?.();
    return sentence;
  };
  const areClosed = alerts.every(({ resolved_at }) => resolved_at !== null);
  const resolve = areClosed ? 'Confirm as a fault' : 'Resolve';
  const judged = alerts.length - unjudged.length;
  const keptVerdicts = judged > 0 && <p>This leaves out {counted(judged, 'selected alert')} with a verdict.</p>;
  const note = (
    <Field label="Note" hint="Kept in the timeline.">
      <textarea name="note" rows={3} maxLength={2000} />
    </Field>
  );
  return (
    <>
      {offers('acknowledge') && (
        <ActionButton className="primary" action={doing('acknowledge')}>
          Acknowledge
        </ActionButton>
      )}
      {offers('start') && <ActionButton action={doing('start')}>Start work</ActionButton>}
      {offers('resolve') && (
        <DialogButton
          label={resolve}
          title={areClosed ? `Confirm ${about('resolve')} as a fault` : `Resolve ${about('resolve')}`}
          confirm={resolve}
          action={doing('resolve')}
        >
          <p>This says that the fault was real, which counts for the precision of what raised the alert.</p>
          {keptVerdicts}
          {note}
        </DialogButton>
      )}
      {offers('false-positive') && (
        <DialogButton
          label="False positive"
          title={`Mark ${about('false-positive')} as a false positive`}
          confirm="Mark"
          action={doing('false-positive')}
        >
          <p>This says that there was no fault, and cancels any open work order.</p>
          {keptVerdicts}
          {note}
        </DialogButton>
      )}
      {offers('accept') && (
        <DialogButton
          label="Accept as normal"
          title={`Accept ${about('accept')} as normal`}
          confirm="Accept"
          action={doing('accept')}
        >
          <p>
            This says that the change was intended, such as a new setpoint. The baseline will not flag the like of it on
            this machine again.
          </p>
          {keptVerdicts}
          {note}
        </DialogButton>
      )}
      <DialogButton label="Assign" title={`Assign ${about('assign')}`} confirm="Assign" action={doing('assign')}>
        <Field label="To" hint="Left empty, to nobody.">
          <input
            name="assignee"
            maxLength={200}
            defaultValue={(alerts.length === 1 && alerts[0].assignee) || actor()}
          />
        </Field>
        {note}
      </DialogButton>
      {offers('work-order') && (
        <DialogButton
          label="Work order"
          title={`Open a work order for ${about('work-order')}`}
          confirm="Open"
          action={doing('work-order')}
        >
          {note}
        </DialogButton>
      )}
    </>
  );
}
