import type { Signature } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { ModelFiles } from '@portent/project';
import { AnomalyModel } from './anomaly-model.ts';
import { ModelFailure, OnnxSession } from './session.ts';

/** Loads the model, and with a manifest runs it once, to see that the two fit. What it gives for made-up rows is not judged. */
export async function checkModel({ files, manifest }: ModelFiles): Promise<Signature> {
  const session = await OnnxSession.load(files);
  try {
    const model = manifest && new AnomalyModel(session, manifest);
    await model?.outputs([0, 1].map((value) => model.features.map(() => value)));
    return session.signature;
  } catch (error) {
    throw error instanceof ModelFailure
      ? new PortentError('invalid', `The model failed a trial run: ${error.message}.`)
      : error;
  } finally {
    await session.close();
  }
}
