import type { CanaryReport, Promotion, StageChange } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError } from '@portent/errors';
import { checkModel, checkRole } from '@portent/inference';
import { type OnlineModel, type Project, roleOf } from '@portent/project';
import { loadModelFiles } from '@portent/project-files';
import type { Peers } from '@portent/runtime';
import { announceRelease, passGates } from './gates.ts';
import { refuseIfPinned } from './pins.ts';
import { refuseIfRedefined } from './project/breaks.ts';
import { promote, releasedVersion, withModelLock } from './stages.ts';
import { getVersion, insertVersion, versionsOf } from './versions.ts';

/** Moves a version to a stage. A release must first pass the gates. */
export async function changeStage(
  { project, database, peers }: { project: Project; database: Database; peers: Peers },
  name: string,
  version: number,
  { stage, force, reason, actor }: Promotion,
): Promise<StageChange> {
  if (force && !reason?.trim())
    throw new PortentError('invalid', 'A forced release needs a reason, which goes in the deployment log.');
  const candidate = await getVersion(database, name, version);
  if (candidate.stage === stage) return { ...candidate, canary: null };
  if (stage === 'release') await refuseIfPinned(database, name);
  const released = await releasedVersion(database, name);

  let canary: CanaryReport | null = null;
  if (stage === 'release') {
    // The project may have changed since the version was published.
    checkRole(candidate, roleOf(project, name));
    if (!force) await refuseIfRedefined(database, project, candidate);
    canary = await passGates(peers, project, name, { candidate: version, released, force });
  }

  await withModelLock(database, name, async (sql) => {
    if (stage === 'release' && (await releasedVersion(sql, name)) !== released) {
      throw new PortentError(
        'conflict',
        'Another version was released meanwhile. Promote this one again, to compare it with that.',
      );
    }
    await promote(sql, name, { version, stage, forced: force, reason, actor, canary });
  });
  await announceRelease(peers, name);
  return { ...candidate, stage, canary };
}

/** Publishes and releases the model's `initial` manifest, if the registry has no version of it. */
export async function releaseInitial(
  database: Database,
  project: Project,
  { name, initial }: OnlineModel,
): Promise<void> {
  if (!initial) return;
  await withModelLock(database, name, async (sql) => {
    if (await versionsOf(sql, name).first()) return;
    const role = roleOf(project, name);
    const files = loadModelFiles(initial, role);
    const { version } = await insertVersion(sql, name, files, await checkModel(files, role), 'portent');
    await promote(sql, name, {
      version,
      stage: 'release',
      actor: 'portent',
      reason: "The project's initial model",
    });
  });
}
