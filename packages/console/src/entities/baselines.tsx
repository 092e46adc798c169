import { ROUTES } from '@portent/contracts';
import { useApi } from '../api/queries.ts';
import { client } from '../api/session.ts';
import type { Chart } from '../charts/model.ts';
import { actor } from '../shell/preferences.ts';
import { BROWSER_ZONE } from '../text/times.ts';
import { DialogButton } from '../ui/dialog.tsx';
import { Field, instant, text } from '../ui/forms.tsx';
import type { Subject } from './marks.tsx';

export function useBaselines({ entity, entity_id: id }: Subject) {
  return useApi(ROUTES.listBaselines, { params: { entity, id } }).data?.items ?? [];
}

/** Gives the range that a baseline now expects of each of a view's features, if one does. */
export function useExpectedBands(subject: Subject, view: string): (feature: string) => Chart['band'] {
  const ranges = useBaselines(subject).flatMap((baseline) => (baseline.view === view ? baseline.expected : []));
  return (name) => {
    const range = ranges.find(({ feature }) => feature === name);
    return range && { low: range.low, high: range.high, label: 'Expected now' };
  };
}

export function RelearnButton({ subject }: { subject: Subject }) {
  const { entity, entity_id: id } = subject;
  async function relearn(form: FormData): Promise<string> {
    const body = { from: instant(form, 'from'), note: text(form, 'note'), actor: actor() };
    await client().call(ROUTES.relearnEntity, { params: { entity, id }, body });
    return `${id} is being learned again.`;
  }
  if (useBaselines(subject).length === 0) return null;
  return (
    <DialogButton
      label="Relearn"
      title={`Relearn ${id}`}
      confirm="Relearn"
      calls={ROUTES.relearnEntity}
      action={relearn}
    >
      <p>
        After a repair or a rebuild, the baselines forget what was normal and learn it again. They do not score this{' '}
        {entity} meanwhile. Rules go on.
      </p>
      <Field label="From" hint={`When the repair ended, in ${BROWSER_ZONE}. Left empty, from now.`}>
        <input name="from" type="datetime-local" />
      </Field>
      <Field label="Note" hint="Kept in the audit log.">
        <textarea name="note" rows={3} maxLength={2000} />
      </Field>
    </DialogButton>
  );
}
