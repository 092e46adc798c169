import { once } from 'node:events';
import { whyNoOnnxRuntime } from '@portent/inference';
import { prepareServer, type UpFlags } from '@portent/server';
import { stopSignal } from '@portent/terminal';

export async function runUp(flags: UpFlags): Promise<void> {
  const { config, start } = prepareServer(flags);
  const noOnnx = whyNoOnnxRuntime();
  if (noOnnx) console.error(noOnnx);
  const stopping = stopSignal();
  const platform = await start();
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
