import { type CanaryReport, INTERNAL_ROUTES, type Retraining, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { Peers } from '@portent/runtime';

const NEWEST_VERSIONS = 20;

export type Result = Pick<Retraining, 'status' | 'version' | 'summary'>;

/** Finds the version that a retraining published, and takes it to the gates as anybody's would go. */
export async function gateResult(peers: Peers, retraining: Retraining, release: boolean): Promise<Result | undefined> {
  const { model_id: name, retraining_id: id } = retraining;
  const { items } = await peers.call(ROUTES.listVersions, { params: { name }, query: { limit: NEWEST_VERSIONS } });
  const found = items.find(({ manifest }) => manifest?.parameters?.retraining_id === id);
  if (!found) return undefined;
  const { version } = found;
  const released = (await peers.call(ROUTES.getModel, { params: { name } })).released_version;
  const result = (status: Result['status'], canary: CanaryReport | null, news: string) => {
    return { status, version, summary: canary ? `${canary.summary} ${news}` : news };
  };

  try {
    if (release || released === version) {
      const body = { stage: 'release', actor: 'portent', reason: `Retraining ${id}` } as const;
      const { canary } = await peers.call(ROUTES.promote, { params: { name, version }, body });
      return result('released', canary, `Version ${version} is released.`);
    }
    const canary =
      released === null
        ? null
        : await peers.call(INTERNAL_ROUTES.runCanary, { body: { model: name, candidate: version, released } });
    if (canary?.verdict === 'blocked' || canary?.verdict === 'not_enough_data')
      return { status: 'blocked', version, summary: canary.summary };
    return result('candidate', canary, `To release it: portent models promote ${name} ${version}`);
  } catch (error) {
    const mayPass = !(error instanceof PortentError) || ['unavailable', 'overloaded'].includes(error.kind);
    if (mayPass) throw error;
    return { status: 'blocked', version, summary: error.message };
  }
}
