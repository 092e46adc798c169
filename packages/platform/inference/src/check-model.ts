import { Examples, namesInputs, type Signature, TrainingProfile } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { type ModelFiles, parseJsonFile, type Role } from '@portent/project';
import { checkExamples } from './check-examples.ts';
import { checkRole } from './check-role.ts';
import { LoadedVersion } from './loaded-version.ts';
import { ModelFailure } from './model-process.ts';
import { sensorModel } from './sensor-model.ts';
import { tryBatches } from './try-batches.ts';
import { VersionSessions } from './version-sessions.ts';

/** A fraction of what scoring allows, so that a model that passes has room to spare. */
const TRIAL_CPU_MS = 5000;

/** Makes all the checks of publishing on a version's files. Returns the default model's signature. */
export async function checkModel(model: ModelFiles, role: Role): Promise<Signature> {
  const signature = await tryOut(model, role);
  checkRole({ ...model, signature }, role);
  return signature;
}

async function tryOut(model: ModelFiles, role: Role): Promise<Signature> {
  const examples = model.examples && { name: model.examples.name, ...parseJsonFile(Examples, model.examples) };
  if (model.profile) parseJsonFile(TrainingProfile, model.profile);
  if (!namesInputs(model.manifest)) {
    if (examples) throw new PortentError('invalid', 'Examples need a manifest that lists the features under "inputs".');
    return checkAlone(model, role);
  }

  const version = await LoadedVersion.load(model, TRIAL_CPU_MS);
  try {
    for (const each of [version.fleet, ...version.cohorts.values()].flatMap((one) => [one, ...one.ends]))
      await inTrial(each.session.name, tryBatches(each));
    if (examples) await inTrial(examples.name, checkExamples(version, examples, examples.name));
    return version.fleet.session.signature;
  } finally {
    await version.close();
  }
}

async function checkAlone(model: ModelFiles, { sensors }: Role): Promise<Signature> {
  const sessions = new VersionSessions(model, TRIAL_CPU_MS);
  try {
    const session = await sessions.open();
    await inTrial(session.name, session.probe());
    for (const { sensor } of sensors)
      await inTrial(session.name, tryBatches(sensorModel(session, model.manifest, sensor)));
    return session.signature;
  } finally {
    await sessions.host.close();
  }
}

async function inTrial(fileName: string, trial: Promise<unknown>): Promise<void> {
  await trial.catch((error) => {
    throw error instanceof ModelFailure
      ? new PortentError('invalid', `The model failed a trial run of ${quote(fileName)}: ${error.message}.`)
      : error;
  });
}
