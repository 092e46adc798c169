import { type CanaryReport, INTERNAL_ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { Model } from '@portent/project';
import type { Peers } from '@portent/runtime';

/**
 * Refuses a release that its shadow or its canary blocks, unless it is forced. A first version needs neither, so it can
 * be released while scoring is down; a model that nothing schedules has no gates.
 */
export async function passGates(
  peers: Peers,
  model: Model,
  { candidate, released, force }: { candidate: number; released: number | undefined; force: boolean },
): Promise<CanaryReport | null> {
  if (!model.schedule) return null;
  const body = { model: model.name, candidate };
  const unless = (isOptional: boolean) => (error: unknown) => (isOptional ? null : Promise.reject(error));
  const shadow = await peers.call(INTERNAL_ROUTES.shadowOf, { body }).catch(unless(force || released === undefined));
  const canary =
    released === undefined
      ? null
      : await peers.call(INTERNAL_ROUTES.runCanary, { body: { ...body, released } }).catch(unless(force));

  const failed = [canary, shadow].filter(
    (report) => report?.verdict === 'blocked' || report?.verdict === 'not_enough_data',
  );
  if (force || failed.length === 0) return canary;
  const summaries = failed.map((report) => report?.summary).join(' ');
  throw new PortentError('conflict', `${summaries} To release it all the same, force it and give a reason.`, {
    canary,
    shadow,
  });
}
