import type { Client } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { loadModelFiles } from '@portent/project';
import { publish } from '../models/push.ts';

/** Stages a more sensitive version of a released anomaly model, and gives what its canary says. */
export async function stageCandidate(client: Client, name: string, manifestPath: string): Promise<string> {
  // The examples hold the released version's scores.
  const { examples: _, ...model } = loadModelFiles(manifestPath);
  const output = { score: `pow(${model.manifest?.output?.score}, 0.97)` };
  const description = 'The same trees, with scores that rise a little sooner';
  const data = Buffer.from(JSON.stringify({ ...model.manifest, examples: undefined, description, output }));
  const { version } = await publish(client, name, { ...model, manifestFile: { name: 'manifest', data } });
  const params = { name, version };
  await client.call(ROUTES.promote, { params, body: { stage: 'staging' } });
  const { summary } = await client.call(ROUTES.tryCanary, { params, body: {} });
  return `Version ${version} of ${name} waits in staging. ${summary}`;
}
