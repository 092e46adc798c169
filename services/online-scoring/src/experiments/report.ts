import type { Experiment } from '@portent/contracts';
import { type ArmTotals, evaluateExperiment, type Findings, type StoredExperiment } from '@portent/prediction';

export function reportOf(experiment: StoredExperiment, totals: ArmTotals[]): Experiment {
  const { experiment_id, model_id, design, started_at, stopped_at } = experiment;
  const { kind, metric, key = null, min_samples, confidence } = design;
  const findings = evaluateExperiment(design, totals);
  const { leader: _inTheSummary, arms, ...verdict } = findings;
  return {
    ...{ experiment_id, model_id, kind, metric, key, min_samples, confidence },
    started_at: started_at.toISOString(),
    stopped_at: stopped_at?.toISOString() ?? null,
    ...verdict,
    arms: stopped_at ? arms.map((arm) => ({ ...arm, share: 0 })) : arms,
    summary: summaryOf(experiment, findings),
  };
}

function summaryOf({ design }: StoredExperiment, { verdict, leader, p_value, arms }: Findings): string {
  const { kind, metric, min_samples, confidence } = design;
  if (verdict === 'not_enough_data') {
    const [fewest] = arms.toSorted((a, b) => a.samples - b.samples);
    const samples = kind === 'split' ? 'entities with an outcome' : 'outcomes';
    const isUnused = kind === 'split' && arms.every(({ predictions }) => predictions === 0);
    const hint = isUnused ? ' Only requests that name their entity take part.' : '';
    return `Too little data: each arm needs ${min_samples} ${samples}, and version ${fewest.version} has ${fewest.samples}.${hint}`;
  }
  const best = `the ${metric === 'reward' ? 'highest' : 'lowest'} mean ${metric}`;
  const p = Number(p_value) < 0.001 ? 'p < 0.001' : `p = ${p_value?.toPrecision(2)}`;
  return verdict === 'winner'
    ? `Version ${leader} wins: it has ${best}, with ${Number((100 * confidence).toFixed(2))}% confidence (${p}).`
    : `No winner yet. Version ${leader} has ${best}, but that may be chance (${p}).`;
}
