import { type Evaluation, ROUTES } from '@portent/contracts';
import { useApi } from '../api/queries.ts';
import { useAddress } from '../shell/address.ts';
import { fixed, NONE, number, percent } from '../text/numbers.ts';
import { BROWSER_ZONE, roughly } from '../text/times.ts';
import { words } from '../text/words.ts';
import { Field, instant, localInput, submitted, text } from '../ui/forms.tsx';
import { Facts, Panel } from '../ui/layout.tsx';
import { Loaded, Notice } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';
import { FAILURE_COLUMNS, FailureLog, UploadFailuresButton } from './failures.tsx';
import { AlertSection } from './section.tsx';

const MAX_MISSES = 100;

export function EvaluationPage() {
  const address = useAddress();
  const period = { from: address.get('from'), to: address.get('to') };
  const horizon = address.get('horizon') ?? '7d';
  const query = useApi(ROUTES.getEvaluation, { query: { horizon, ...period } }, { refreshMs: false });
  function evaluate(form: FormData): void {
    const asked = { horizon: text(form, 'horizon'), from: instant(form, 'from'), to: instant(form, 'to') };
    if (asked.horizon === horizon && asked.from === period.from && asked.to === period.to) void query.refetch();
    else address.set(asked);
  }
  return (
    <AlertSection title="Evaluation" actions={<UploadFailuresButton />}>
      <form key={`${horizon} ${period.from} ${period.to}`} className="panel form" onSubmit={submitted(evaluate)}>
        <div className="fields">
          <Field label="Horizon" hint="How long before a failure an alert counts as a warning, such as 12h or 7d.">
            <input name="horizon" required defaultValue={horizon} />
          </Field>
          <Field label="From" hint={`In ${BROWSER_ZONE}. Left empty, from the first data.`}>
            <input name="from" type="datetime-local" defaultValue={localInput(period.from)} />
          </Field>
          <Field label="To" hint="Left empty, to the last.">
            <input name="to" type="datetime-local" defaultValue={localInput(period.to)} />
          </Field>
        </div>
        <div>
          <button type="submit">Evaluate</button>
        </div>
      </form>
      <Loaded query={query}>{(evaluation) => <Figures evaluation={evaluation} />}</Loaded>
      <FailureLog period={period} />
    </AlertSection>
  );
}

function Figures({ evaluation: { sources, failures, notes, from, to, entities } }: { evaluation: Evaluation }) {
  const { missed } = sources[sources.length - 1];
  const misses = failures.slice(0, Math.min(missed, MAX_MISSES));
  return (
    <>
      {failures.length === 0 && (
        <Notice tone="warn">No failure is recorded in this period, so every alert counts as false.</Notice>
      )}
      {notes.map((note) => (
        <Notice key={note} tone="info">
          {note}
        </Notice>
      ))}
      <Panel
        title="Alerts against known failures"
        note="“At random” is what as many alerts at random times would catch"
      >
        <Facts
          inline
          of={{ 'Data from': <Time at={from} />, 'Data to': <Time at={to} />, Entities: number(entities) }}
        />
        <Table
          label="Evaluation"
          rows={sources}
          keyOf={(_, index) => index}
          empty=""
          columns={[
            { head: 'Name', is: 'main', cell: (row) => (row.source === 'all' ? <b>All together</b> : row.name) },
            { head: 'Kind', is: 'extra', cell: ({ source }) => (source === 'all' ? NONE : words(source)) },
            { head: 'Caught', is: 'number', cell: (row) => number(row.caught) },
            { head: 'Missed', is: 'number', cell: (row) => number(row.missed) },
            { head: 'False alerts', is: 'number', cell: (row) => number(row.false_alerts) },
            {
              head: 'Median lead',
              is: 'number extra',
              cell: ({ median_lead_seconds: lead }) => (lead === null ? NONE : roughly(1000 * lead)),
            },
            {
              head: 'False per entity-year',
              is: 'number extra',
              cell: (row) => number(row.false_alerts_per_entity_year),
            },
            { head: 'In alert', is: 'number extra', cell: (row) => percent(row.share_of_time_in_alert) },
            { head: 'At random', is: 'number extra', cell: (row) => fixed(row.caught_at_random, 1) },
          ]}
        />
      </Panel>
      <Panel title="Missed failures" note={misses.length < missed && `the first ${misses.length} of ${number(missed)}`}>
        <Table
          label="Missed failures"
          rows={misses}
          keyOf={(_, index) => index}
          empty="No failure was missed."
          columns={FAILURE_COLUMNS}
        />
      </Panel>
    </>
  );
}
