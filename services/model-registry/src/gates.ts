import { type CanaryReport, INTERNAL_ROUTES, type ShadowReport } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { type Project, roleOf } from '@portent/project';
import type { Peers } from '@portent/runtime';

/** Long enough to load a large version. */
const ANNOUNCE_TIMEOUT_MS = 30_000;

interface Release {
  candidate: number;
  released: number | undefined;
  force: boolean;
}

/**
 * Refuses a release that its shadow or its canary blocks, unless it is forced. A first version needs neither, so it can
 * be released while scoring is down. Returns null if nothing could be checked.
 */
export async function passGates(
  peers: Peers,
  project: Project,
  model: string,
  release: Release,
): Promise<CanaryReport | null> {
  const { canary, shadow } =
    project.models.get(model)?.schedule || project.entityModels.has(model)
      ? await scheduledGates(peers, model, release)
      : { canary: await onlineCanary(peers, project, model, release), shadow: null };
  const failed = [canary, shadow].filter(
    (report) => report?.verdict === 'blocked' || report?.verdict === 'not_enough_data',
  );
  if (release.force || failed.length === 0) return canary;
  const summaries = failed.map((report) => report?.summary).join(' ');
  throw new PortentError('conflict', `${summaries} To release it all the same, force it and give a reason.`, {
    canary,
    shadow,
  });
}

/**
 * Tells online scoring at once, so that the next request uses the new release. A replica that misses this finds out
 * within seconds.
 */
export async function announceRelease(peers: Peers, model: string): Promise<void> {
  const signal = AbortSignal.timeout(ANNOUNCE_TIMEOUT_MS);
  await peers.callEach(INTERNAL_ROUTES.refreshModel, { body: { model }, signal }).catch(() => {});
}

const unless = (isOptional: boolean) => (error: unknown) => (isOptional ? null : Promise.reject(error));

async function scheduledGates(
  peers: Peers,
  model: string,
  { candidate, released, force }: Release,
): Promise<{ canary: CanaryReport | null; shadow: ShadowReport | null }> {
  const body = { model, candidate };
  const shadow = await peers.call(INTERNAL_ROUTES.shadowOf, { body }).catch(unless(force || released === undefined));
  if (released === undefined) return { canary: null, shadow };
  return {
    shadow,
    canary: await peers.call(INTERNAL_ROUTES.runCanary, { body: { ...body, released } }).catch(unless(force)),
  };
}

/** Each replica replays its recent requests on the candidate, a soft sensor is tried on readings, and the worst report counts. */
async function onlineCanary(
  peers: Peers,
  project: Project,
  model: string,
  { candidate, released, force }: Release,
): Promise<CanaryReport | null> {
  if (released === undefined) return null;
  const body = { model, candidate, released };
  const reports = (await peers.callEach(INTERNAL_ROUTES.replayRequests, { body }).catch(unless(force))) ?? [];
  if (roleOf(project, model).sensors.length > 0)
    reports.unshift(await peers.call(INTERNAL_ROUTES.trySensor, { body }).catch(unless(force)));
  const worstFirst = ['blocked', 'warned', 'passed'].flatMap((verdict) =>
    reports.filter((report) => report?.verdict === verdict),
  );
  return worstFirst[0] ?? null;
}
