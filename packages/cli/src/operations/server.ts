// The commands that run a Portent, and check its setup.
import { once } from 'node:events';
import { PortentError } from '@portent/errors';
import { DEFAULT_PORT } from '@portent/server/defaults';
import { printJson, stopSignal } from '@portent/terminal';
import { plainText } from '@portent/text';
import { dataDirOption, type Parent, projectOption, remoteCommand, wholeNumber } from '../flags.ts';

const LEVEL_WIDTH = 9;

export function addUp(program: Parent): void {
  const portHelp = 'of the API and console; gRPC takes the next, and 0 any free one';
  program
    .command('up')
    .description('Run the platform, or one of its services')
    .addOption(projectOption())
    .option('--port <number>', portHelp, wholeNumber(0, 65535), DEFAULT_PORT)
    .option('--host <address>', 'where to listen; any but loopback needs API keys', '127.0.0.1')
    .addOption(dataDirOption())
    .option('--only <service>', 'run one service; needs KAFKA_BROKERS and DATABASE_URL')
    .action(async (flags) => {
      const { config, start } = (await import('@portent/server')).prepareServer(flags);
      const noOnnx = (await import('@portent/inference')).whyNoOnnxRuntime();
      if (noOnnx) console.error(noOnnx);
      const stopping = stopSignal();
      const platform = await start();
      const { project, revision, passedOver } = platform.start;
      if (passedOver) console.error(whyPassedOver(flags.project, revision, passedOver));
      const storage = config.databaseUrl ? 'your Postgres' : `data in ${flags.dataDir}`;
      console.log(`Portent is running ${flags.only ? `${flags.only} of ` : ''}${project.name} at ${platform.url}`);
      console.error(`It uses ${config.kafkaBrokers ? 'Kafka' : 'the embedded log'}, with ${storage}. Ctrl-C stops it.`);
      if (!flags.only)
        console.error(
          `That address opens the console, and /docs describes the API. "portent send FILE" sends readings.`,
        );
      if (platform.grpcPort) console.error(`Models also answer over gRPC, on port ${platform.grpcPort}.`);
      if (!stopping.aborted) await once(stopping, 'abort');
      await platform.stop();
    });
}

export function addDoctor(program: Parent): void {
  const sampleHelp = 'about how many rows of each view to compare with their readings';
  remoteCommand(program, 'doctor', 'Check what "up" needs, and the Portent that is running if there is one')
    .addOption(projectOption())
    .addOption(dataDirOption())
    .option('--host <address>', 'where "up" will listen; any but loopback needs API keys', '127.0.0.1')
    .option('--sample <rows>', sampleHelp, wholeNumber(1, 100_000), 1000)
    .option('--seed <number>', 'picks the sample (default: another each time)', wholeNumber(0, 2 ** 31 - 1))
    .action(async (flags, command) => {
      const { diagnose } = await import('@portent/server/doctor');
      const { findings, views } = await diagnose(flags, (flag) => command.getOptionValueSource(flag) === 'cli');
      if (flags.json) printJson({ findings, views });
      for (const { level, subject, text } of flags.json ? [] : findings) {
        const lines = `${subject}: ${text}`.split('\n').map(plainText);
        console.log(level.padEnd(LEVEL_WIDTH) + lines.join(`\n${' '.repeat(LEVEL_WIDTH)}`));
      }
      const subjects = new Set(findings.filter(({ level }) => level === 'problem').map(({ subject }) => subject));
      if (subjects.size > 0) throw new PortentError('failed', `Found problems with ${[...subjects].join(', ')}.`);
    });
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
