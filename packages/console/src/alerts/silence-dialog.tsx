import { type Alert, type Match, ROUTES } from '@portent/contracts';
import { BellOff, Plus, X } from 'lucide-react';
import { useEffect, useId, useRef, useState } from 'react';
import { useApi, useProject } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { actor } from '../shell/preferences.ts';
import { BROWSER_ZONE } from '../text/times.ts';
import { counted } from '../text/words.ts';
import { DialogButton } from '../ui/dialog.tsx';
import { Field, instant, text } from '../ui/forms.tsx';
import { Loaded } from '../ui/states.tsx';

const PREVIEWED = 5;
const TYPING_PAUSE_MS = 400;
const FIELDS = ['entity_id', 'entity', 'rule', 'model_id', 'source', 'severity'];

/** The labels that identify this alert. */
export function matchOf({ entity_id, rule, source }: Alert): Record<string, string> {
  return rule === null ? { entity_id, source } : { entity_id, rule };
}

/** `match` holds plain values, with which the form starts. */
export function SilenceButton({
  match = { entity_id: '' },
  label = 'Silence',
}: {
  match?: Record<string, string>;
  label?: string;
}) {
  async function add(form: FormData): Promise<string> {
    const body = {
      match: matchIn(form),
      duration: text(form, 'duration'),
      starts_at: instant(form, 'starts'),
      comment: text(form, 'comment'),
      actor: actor(),
    };
    const { status, alerts } = await client().call(ROUTES.addSilence, { body });
    return status === 'active'
      ? `The silence has begun, and holds back ${counted(alerts, 'alert')}.`
      : 'The silence is set.';
  }
  return (
    <DialogButton
      calls={ROUTES.addSilence}
      label={
        <>
          <BellOff /> {label}
        </>
      }
      title="Silence alerts"
      confirm="Silence"
      action={add}
    >
      <p>
        Alerts that meet all of these are still listed, but send no messages and do not escalate. <code>*</code> stands
        for any text.
      </p>
      <Matchers start={match} />
      <div className="fields">
        <Field label="For" hint="Such as 30m, 2h or 7d.">
          <input name="duration" required defaultValue="2h" />
        </Field>
        <Field label="From" hint={`In ${BROWSER_ZONE}. Left empty, from now.`}>
          <input name="starts" type="datetime-local" />
        </Field>
      </div>
      <Field label="Why">
        <input name="comment" maxLength={2000} />
      </Field>
    </DialogButton>
  );
}

function Matchers({ start }: { start: Record<string, string> }) {
  const [rows, setRows] = useState(() =>
    Object.entries(start).map(([name, value], key) => ({ key, name, value: value.replaceAll('*', '\\*') })),
  );
  const attributes = useProject().data?.entities.flatMap((kind) => kind.attributes.map(({ name }) => name)) ?? [];
  const list = useId();
  const add = () => setRows([...rows, { key: Math.max(...rows.map(({ key }) => key)) + 1, name: '', value: '' }]);
  const element = useRef<HTMLDivElement>(null);
  const [edits, setEdits] = useState(0);
  const [match, setMatch] = useState<Match>();
  // biome-ignore lint/correctness/useExhaustiveDependencies: the form holds the values, and these say when they change
  useEffect(() => {
    const timer = setTimeout(() => setMatch(completeMatchIn(element.current?.closest('form'))), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [rows, edits]);
  return (
    <div className="field" ref={element} onInput={() => setEdits(edits + 1)}>
      {rows.map((row) => (
        <div key={row.key} className="matcher">
          <input name="name" aria-label="Name" required list={list} defaultValue={row.name} />
          <select name="sign" aria-label="Comparison">
            <option>is</option>
            <option>is not</option>
          </select>
          <input name="value" aria-label="Value" required defaultValue={row.value} />
          <button
            type="button"
            className="quiet"
            aria-label="Remove this matcher"
            disabled={rows.length === 1}
            onClick={() => setRows(rows.filter((other) => other !== row))}
          >
            <X />
          </button>
        </div>
      ))}
      <datalist id={list}>
        {[...new Set([...FIELDS, ...attributes])].map((name) => (
          <option key={name} value={name} />
        ))}
      </datalist>
      <div>
        <button type="button" className="quiet" onClick={add}>
          <Plus /> Add a matcher
        </button>
      </div>
      {match && <Preview match={match} />}
    </div>
  );
}

function Preview({ match }: { match: Match }) {
  return (
    <Loaded query={useApi(ROUTES.previewSilence, { body: { match } }, { refreshMs: false })}>
      {({ alerts, items }) => (
        <div role="status">
          <b>
            {alerts === 0
              ? 'It matches no unresolved alert now.'
              : `It matches ${counted(alerts, 'unresolved alert')} now.`}
          </b>
          {items.slice(0, PREVIEWED).map(({ alert_id, title }) => (
            <small key={alert_id} className="clamp">
              {title}
            </small>
          ))}
        </div>
      )}
    </Loaded>
  );
}

/** Undefined while a matcher is unfinished, or two contradict each other. */
function completeMatchIn(element: HTMLFormElement | null | undefined): Match | undefined {
  const form = new FormData(element ?? undefined);
  const isFilled = [...form.getAll('name'), ...form.getAll('value')].every((part) => String(part).trim());
  try {
    return element && isFilled ? matchIn(form) : undefined;
  } catch {
    return undefined;
  }
}

/** Rows with the same name match any of their values. */
function matchIn(form: FormData): Match {
  const [names, signs, values] = ['name', 'sign', 'value'].map((part) =>
    form.getAll(part).map((one) => String(one).trim()),
  );
  return Object.fromEntries(
    names.map((name, row) => {
      if (names.some((other, at) => other === name && signs[at] !== signs[row]))
        throw new Error(`${name} has both "is" and "is not". Keep one.`);
      const wanted = values.filter((_, at) => names[at] === name);
      return [name, signs[row] === 'is' ? wanted : { not: wanted }];
    }),
  );
}
