import { type Gate, type GateReport, type ModelSummary, ROUTES } from '@portent/contracts';
import { usePaged } from '../api/queries.ts';
import { client } from '../api/session.ts';
import { Distributions } from '../charts/distributions.tsx';
import { NONE, number, percent } from '../text/numbers.ts';
import { words } from '../text/words.ts';
import { State } from '../ui/badges.tsx';
import { ActionButton } from '../ui/forms.tsx';
import { Panel } from '../ui/layout.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { More, Table } from '../ui/table.tsx';
import { Time } from '../ui/time.tsx';

/** For each gate: what it measures, how it must compare with its limit, and whether it is a share. */
const GATES: Record<string, [meaning: string, must: string, isShare?: boolean]> = {
  score_difference: ['Mean difference', 'under'],
  flagged_change: ['Change in the share flagged', 'at most', true],
  top_overlap: ['Overlap of the 100 highest', 'at least', true],
  divergence: ['KL divergence', 'under'],
  rows: ['Rows', 'at least'],
  auc_drop: ['Drop in AUC', 'at most'],
  f1_drop: ['Drop in F1', 'at most'],
  error_rise: ['Rise in error against known values', 'at most', true],
  failed_requests: ['Recent requests that fail', 'at most'],
  missing_values: ['Predictions that are no number', 'at most'],
  prediction_difference: ['Mean difference of predictions', 'at most'],
  outcome_loss: ['Worse in an experiment by at least', 'at most'],
  coverage: ['Coverage', 'at least', true],
  agreement: ['Flags that agree', 'over', true],
  daily_deviation: ['Deviation of daily mean scores', 'under'],
  failed_runs: ['Failed runs', 'at most'],
};

export function Gates({ model }: { model: ModelSummary }) {
  const query = usePaged(ROUTES.listGateReports, { params: { name: model.model_id }, query: { limit: 5 } });
  return (
    <>
      <Loaded query={query}>
        {(reports) =>
          reports.length === 0 ? (
            <Empty>No version has been tried yet. Start a canary or a shadow under Versions.</Empty>
          ) : (
            reports.map((report) => <Report key={report.report_id} report={report} />)
          )
        }
      </Loaded>
      <More query={query} />
    </>
  );
}

function Report({ report }: { report: GateReport }) {
  const { model_id: name, kind, candidate_version, verdict, summary, gates, distributions, created_at } = report;
  const released = kind === 'canary' ? `Version ${report.released_version}` : report.compared_with.join(', ');
  async function stop(): Promise<string> {
    await client().call(ROUTES.stopShadow, { params: { name } });
    return 'The shadow has stopped.';
  }
  return (
    <Panel
      title={`${words(kind)} of version ${candidate_version}`}
      note={
        <>
          <State of={verdict} /> {kind === 'shadow' && <State of={report.state} />} <Time at={created_at} />
        </>
      }
      actions={
        kind === 'shadow' &&
        report.state === 'running' && (
          <ActionButton calls={ROUTES.stopShadow} action={stop}>
            Stop
          </ActionButton>
        )
      }
    >
      <p className="padded">
        <span>
          {summary}{' '}
          {kind === 'shadow' && report.state === 'running' && report.until && (
            <>
              It runs until <Time at={report.until} />.
            </>
          )}
        </span>
      </p>
      {gates.length > 0 && (
        <div className="halves">
          <GateTable gates={gates} />
          {distributions && (
            <Distributions
              {...distributions}
              names={{ candidate: `Version ${candidate_version}`, released: `${released} (released)` }}
            />
          )}
        </div>
      )}
    </Panel>
  );
}

export function GateTable({ gates }: { gates: Gate[] }) {
  const show = ({ gate }: Gate, value: number | null) =>
    value === null ? NONE : GATES[gate]?.[2] ? percent(value) : number(value);
  return (
    <Table
      label="Gates"
      rows={gates}
      keyOf={(_, index) => index}
      empty=""
      columns={[
        {
          head: 'Gate',
          is: 'main',
          cell: ({ gate, cohort }) => (
            <>
              {GATES[gate]?.[0] ?? words(gate)} {cohort && <span className="muted">of {cohort}</span>}
            </>
          ),
        },
        { head: 'Measured', is: 'number', cell: (gate) => <b>{show(gate, gate.value)}</b> },
        { head: 'Must be', is: 'number', cell: (gate) => `${GATES[gate.gate]?.[1] ?? ''} ${show(gate, gate.limit)}` },
        { head: 'Result', cell: (gate) => <State of={gate.result} /> },
      ]}
    />
  );
}
