import { once } from 'node:events';
import { SERVICE_NAMES } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import { whyNoOnnxRuntime } from '@portent/inference';
import { objections } from '@portent/model-registry';
import { loadProject } from '@portent/project';
import { startPlatform } from '@portent/runtime';
import { configOf } from '../care/settings.ts';
import { SERVICES } from './services.ts';
import { stopSignal } from './signals.ts';

export interface UpFlags {
  project: string;
  host: string;
  port: number;
  dataDir: string;
  only?: string;
}

export async function runUp(flags: UpFlags): Promise<void> {
  const project = loadProject(flags.project);
  const config = configOf(flags);
  const services = SERVICES.filter(({ name }) => flags.only === undefined || name === flags.only);
  if (services.length === 0) {
    throw new PortentError(
      'invalid',
      `There is no service ${quote(flags.only)}. ${suggest(String(flags.only), SERVICE_NAMES)}`,
    );
  }
  if (flags.only && !(config.kafkaBrokers && config.databaseUrl)) {
    throw new PortentError(
      'invalid',
      'With --only, services meet on Kafka and in your Postgres. Set KAFKA_BROKERS and DATABASE_URL.',
    );
  }

  const noOnnx = whyNoOnnxRuntime();
  if (noOnnx) console.error(noOnnx);
  const stopping = stopSignal();
  const platform = await startPlatform(config, project, services, objections);
  const { revision, passedOver } = platform.start;
  if (passedOver) console.error(whyPassedOver(flags.project, revision, passedOver));
  const storage = config.databaseUrl ? 'your Postgres' : `data in ${flags.dataDir}`;
  console.log(
    `Portent is running ${flags.only ? `${flags.only} of ` : ''}${platform.start.project.name} at ${platform.url}`,
  );
  console.error(`It uses ${config.kafkaBrokers ? 'Kafka' : 'the embedded log'}, with ${storage}. Ctrl-C stops it.`);
  if (!flags.only)
    console.error(`That address opens the console, and /docs describes the API. "portent send FILE" sends readings.`);
  if (platform.grpcPort) console.error(`Models also answer over gRPC, on port ${platform.grpcPort}.`);
  if (!stopping.aborted) await once(stopping, 'abort');
  await platform.stop();
}

function whyPassedOver(path: string, revision: number, breaks: string[]): string {
  const running = `Running revision ${revision} of the project, and not ${path}`;
  if (breaks.length === 0)
    return `${running}: it was applied after that file. "portent apply" puts the file in force again.`;
  return [
    `${running}, which would break a released model.`,
    ...breaks,
    '"portent apply --force --reason …" puts it in force all the same.',
  ].join('\n');
}
