import { type Act, act, inPast, isUnresolved } from '@portent/alert-policy';
import { ALERT_ACTIONS, type Alert, ROUTE_OF_ACTION, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { type Outbox, type Runtime, readStreams } from '@portent/runtime';
import type { Links } from '../links.ts';
import { noSuchAlert, reviseAlerts } from '../store/alerts.ts';
import { tellBaselines } from './acceptance.ts';

export function serveActions(runtime: Runtime, outbox: Outbox, { linked }: Links): void {
  const { router, database } = runtime;
  /** For each id, the alert as it now is, or why the action was refused. */
  async function actOn(alertIds: string[], request: Act): Promise<Map<string, Alert | PortentError>> {
    const results = new Map<string, Alert | PortentError>(alertIds.map((alertId) => [alertId, noSuchAlert(alertId)]));
    const refusals = request.action === 'accept' ? await tellBaselines(runtime, alertIds, request) : undefined;
    const streams = await readStreams(database);
    await database.transaction((sql) =>
      reviseAlerts(sql, ['alert_id = ANY($1) ORDER BY number FOR UPDATE', alertIds], ({ memory, alert: before }) => {
        try {
          if (refusals?.has(before.alert_id)) throw refusals.get(before.alert_id);
          let alert = act(before, request, Date.now());
          if (memory && isUnresolved(before) && !isUnresolved(alert)) {
            // The time within which it would reopen runs on the watermark. A later verdict does not start it anew.
            memory.closedMs = streams.get(memory.stream)?.clock_ms ?? Date.now();
            alert = inPast({ alert, memory });
          }
          results.set(alert.alert_id, linked(alert));
          return alert;
        } catch (error) {
          if (!(error instanceof PortentError)) throw error;
          results.set(before.alert_id, error);
          return before;
        }
      }),
    );
    // The action is stored either way, and the timer sends what this could not.
    outbox.send().catch(() => {});
    return results;
  }

  for (const action of ALERT_ACTIONS) {
    router.on(ROUTES[ROUTE_OF_ACTION[action]], async ({ params, body, noteChanges }) => {
      const [result] = (await actOn([params.id], { ...body, action })).values();
      if (result instanceof PortentError) throw result;
      noteChanges([changeOf(result)]);
      return result;
    });
  }

  router.on(ROUTES.actOnAlerts, async ({ body, noteChanges }) => {
    const results = [...(await actOn(body.alert_ids, { ...body, keepsVerdict: body.alert_ids.length > 1 }))];
    noteChanges(results.flatMap(([, result]) => (result instanceof PortentError ? [] : [changeOf(result)])));
    return {
      items: results.flatMap(([, result]) => (result instanceof PortentError ? [] : [result])),
      rejected: results.flatMap(([alert_id, result]) =>
        result instanceof PortentError ? [{ alert_id, reason: result.message }] : [],
      ),
    };
  });
}

function changeOf({ title, change }: Alert): string {
  return `${title}: ${change.replace('_', ' ')}`;
}
