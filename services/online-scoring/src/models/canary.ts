// The canary of a model that answers requests or scores events.
import type { CanaryReport, Gate } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { evaluateExperiment, experimentsOf, gate, totalsOf, valueGates, verdictOf } from '@portent/prediction';
import type { Replayed } from './recent-requests.ts';

const EXPERIMENTS_SEARCHED = 20;

interface Versions {
  candidate: number;
  released: number;
}

/** Returns null if there are neither recent requests nor outcomes. */
export function onlineCanary(
  { candidate, released }: Versions,
  { requests, failure, pairs }: Replayed,
  outcomes?: Gate,
): CanaryReport | null {
  const failed = gate('failed_requests', failure ? 1 : 0, 'atMost', 0, 'block');
  const ofRequests = requests === 0 ? [] : failure ? [failed] : [failed, ...valueGates(pairs, outcomes)];
  const gates = outcomes ? [...ofRequests, outcomes] : ofRequests;
  if (gates.length === 0) return null;
  const { verdict, details } = verdictOf(gates);
  const evidence = [
    requests > 0 && `the last ${requests === 1 ? 'request' : `${requests} requests`}`,
    outcomes && "an experiment's outcomes",
  ];
  const summary = failure
    ? `The canary blocked: version ${candidate} fails a request that was answered lately. ${failure.replace(/\.?$/, '.')}`
    : `The canary ${verdict} on ${evidence.filter(Boolean).join(' and ')} against version ${released}${details}`;
  return { verdict, candidate_version: candidate, released_version: released, rows: requests, gates, summary };
}

/** By how much the candidate is worse at least, in the newest experiment that has enough outcomes of both versions. */
export async function outcomeGate(
  sql: Sql,
  model: string,
  { candidate, released }: Versions,
): Promise<Gate | undefined> {
  for (const experiment of await experimentsOf(sql, model).rows(EXPERIMENTS_SEARCHED)) {
    const { design } = experiment;
    const places = [candidate, released].map((wanted) => design.arms.findIndex(({ version }) => version === wanted));
    if (places.includes(-1)) continue;
    const totals = await totalsOf(sql, experiment, { withPending: false });
    const { verdict, arms } = evaluateExperiment(
      { ...design, arms: places.map((at) => design.arms[at]) },
      places.map((at) => totals[at]),
    );
    if (verdict !== 'not_enough_data')
      return gate('outcome_loss', Math.max(0, arms[0].behind_leader?.[0] ?? 0), 'atMost', 0, 'block');
  }
  return undefined;
}
