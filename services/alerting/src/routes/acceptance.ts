import { type Act, isClosedWithVerdict, isUnresolved } from '@portent/alert-policy';
import { type Alert, INTERNAL_ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { Runtime } from '@portent/runtime';
import type { Stored } from '../store/alerts.ts';

/** Tells the baselines that flagged these alerts that their windows were normal. Returns why any cannot be accepted. */
export async function tellBaselines(
  { project, database, peers }: Pick<Runtime, 'project' | 'database' | 'peers'>,
  alertIds: string[],
  { keepsVerdict }: Act,
): Promise<Map<string, PortentError>> {
  const refusals = new Map<string, PortentError>();
  const found = await database.query<Stored>(
    'SELECT memory, alert FROM alerting.alerts WHERE alert_id = ANY($1) ORDER BY number',
    [alertIds],
  );
  for (const { alert, memory } of found.filter(({ alert }) => !alert.suppressed)) {
    // `act` refuses to replace this alert's verdict, so the baselines must not learn from it either.
    if (keepsVerdict && isClosedWithVerdict(alert)) continue;
    const model_ids = alert.flagged_by.filter((name) => project.models.get(name)?.baseline);
    if (model_ids.length === 0) {
      refusals.set(alert.alert_id, notOfBaseline(alert));
      continue;
    }
    const from_ms = memory?.sinceMs ?? Date.parse(alert.first_detected_at);
    const through_ms = isUnresolved(alert) ? null : Date.parse(alert.last_detected_at);
    await peers.call(INTERNAL_ROUTES.acceptWindows, {
      body: { model_ids, entity_id: alert.entity_id, from_ms, through_ms },
    });
  }
  return refusals;
}

function notOfBaseline({ source }: Alert): PortentError {
  const fix =
    source === 'model' ? 'Mark it as a false positive, or retrain the model' : 'Change the rule, or silence it';
  return new PortentError(
    'conflict',
    `No baseline flagged this alert, and only a baseline can learn a new normal. ${fix}.`,
  );
}
